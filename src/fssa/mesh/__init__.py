"""Footprints from gmsh, and their extrusion into columns."""
