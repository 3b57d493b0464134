# Snakemake applies this on top of any --profile, so it holds no resources.
keep-going: true
# Without this, a restart would wait for the cluster's jobs of the killed run.
rerun-incomplete: true
# fssa's checksums tell which jobs are complete, so one that ended after Snakemake died is kept.
# Delete the next line if you add rules of your own: their half-written files would be kept too.
ignore-incomplete: true
scheduler: greedy
# Without software-env, which takes a moved conda environment for another one.
rerun-triggers: [code, input, mtime, params]
