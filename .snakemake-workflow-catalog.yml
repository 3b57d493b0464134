# How the Snakemake workflow catalogue shows this workflow.
usage:
  mandatory-flags:
    desc: >-
      The Snakefile imports the package fssa, so install it beside Snakemake first, or start
      Snakemake with ./run in a clone. See docs/installing.md.
    flags:
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
