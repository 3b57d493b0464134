# snakemake --profile workflow/profiles/cluster-generic
# For PBS Pro and OpenPBS. It has been run against stand-ins for qsub and qstat, never against PBS.
executor: cluster-generic
jobs: 100
# The most CPUs that a group of short jobs asks for. It does not limit a job's ranks.
cores: 4
retries: 2
latency-wait: 60
max-status-checks-per-second: 1
# Options after `submit` go to qsub, along with the job's chunks and wall time. Add -q or -A here.
cluster-generic-submit-cmd: python -m fssa.workflow.pbs submit -V -N fssa -j oe
cluster-generic-status-cmd: python -m fssa.workflow.pbs status
cluster-generic-cancel-cmd: qdel
