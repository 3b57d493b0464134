"""Coordinate reference systems, and the points and outlines of GIS files."""
