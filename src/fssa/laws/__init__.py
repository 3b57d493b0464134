"""The climate forcing: the surface mass balance (SMB) and the surface temperature."""
