"""The footprint of a real glacier, from the user's data files."""
