"""What counts as unstable, and the two algorithms for the largest stable time step (LST).

They see a stepper and surfaces, never finite elements. Errors of the stepper pass through: a
solver that fails has shown nothing about stability.
"""
