"""The failures that reach a user. Instability is a result, so it is not among them."""


class InputError(ValueError):
    """A config, case or data file is wrong. The message names the file, the place and the cause."""


class SolverError(RuntimeError):
    """A solve did not converge. This says nothing about the stability of the time step."""
