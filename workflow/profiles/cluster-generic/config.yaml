# snakemake --profile workflow/profiles/cluster-generic
# UNTESTED: written for PBS Pro and OpenPBS, and never run against a scheduler.
executor: cluster-generic
jobs: 100
retries: 2
latency-wait: 60
cluster-generic-submit-cmd: >-
  qsub -V -N fssa -j oe
  -l select=1:ncpus={threads}:mpiprocs={threads}:mem={resources.mem_mb}mb
  -l walltime=00:{resources.runtime}:00
cluster-generic-cancel-cmd: qdel
