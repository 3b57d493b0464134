"""Discretisation and solvers of the Stokes and free-surface equations."""
