"""A simulation in time: its steps, their sizes, checkpoints and outputs."""
