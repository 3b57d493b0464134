"""Typed case and study models, and their expansion into jobs. Imports no dolfinx, MPI or gmsh."""
