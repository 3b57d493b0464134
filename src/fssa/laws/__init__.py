"""Sliding, surface balance and basal melt: each law's keys beside its formula, and users' own."""
