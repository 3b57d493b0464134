"""Measured fields that can be interpolated to the points of a mesh."""
