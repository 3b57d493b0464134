"""Which column of a file holds which quantity, and in which unit."""
