# Snakemake applies this on top of any --profile, so it holds no resources.
keep-going: true
# The checksums tell which jobs are complete, so one that ended after Snakemake died is kept.
ignore-incomplete: true
scheduler: greedy
# Without software-env, which takes a moved conda environment for another one.
rerun-triggers: [code, input, mtime, params]
