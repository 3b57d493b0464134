"""What counts as unstable, and the two algorithms for the largest stable time step (LST).

A solver that fails has shown nothing about stability, so its errors pass through them.
"""
