"""`Run` has moved to `fssa.figures.runs`."""

from fssa.figures.runs import Run as Run
