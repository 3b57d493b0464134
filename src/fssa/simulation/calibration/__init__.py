"""Fitting keys of a case to observations, by least squares on its first surface."""
