"""What the Snakemake rules call. The Snakefile imports `wiring`, which loads no dolfinx."""
