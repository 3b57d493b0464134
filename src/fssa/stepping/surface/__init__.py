"""The free-surface equation and the thickness equation. Every rank solves them in full."""
