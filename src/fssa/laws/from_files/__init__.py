"""The values that laws take from users' files, on a footprint."""
