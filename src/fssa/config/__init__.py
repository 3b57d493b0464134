"""The pydantic models of case and study files. Imports no dolfinx, MPI or gmsh."""
