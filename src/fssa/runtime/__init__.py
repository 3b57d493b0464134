"""What a run needs of its computer: MPI, compiling, memory and stored files."""
