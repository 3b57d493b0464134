"""A case's laws and maps, on its mesh and in time."""
