"""The ice at one time: its geometry, and the state of a simulation."""
