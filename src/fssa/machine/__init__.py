"""The computer that a run is on: MPI, the form compiler and the memory."""
