# Snakemake applies this on top of any --profile, so it holds no resources.
keep-going: true
rerun-incomplete: true
scheduler: greedy
