"""Studies: their plans, jobs, tables and report."""
