"""Footprints, from formulas and from data, and their extrusion into columns."""
