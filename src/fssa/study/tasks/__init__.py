"""The work that one job does, from a simulation to a folder of results."""
