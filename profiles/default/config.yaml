# Snakemake applies this on top of any --profile, so it holds no resources.
keep-going: true
# After a kill, the files of unfinished jobs are made again. Simulations resume from checkpoints.
rerun-incomplete: true
scheduler: greedy
# Without software-env, which takes a moved conda environment for another one.
rerun-triggers: [code, input, mtime, params]
