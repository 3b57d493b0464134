"""The keys of cases and studies, with their units. Imports no dolfinx, MPI or gmsh."""
