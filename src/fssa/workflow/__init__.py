"""What the Snakemake rules call. `wiring` is imported by the Snakefile, and so never loads dolfinx."""
