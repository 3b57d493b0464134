# snakemake --profile workflow/profiles/cluster-generic
# For PBS Pro and OpenPBS. It has been run against stand-ins for qsub and qstat, never against PBS.
executor: cluster-generic
jobs: 100
# The most CPUs that a group of short jobs asks for. It does not limit a job's ranks.
cores: 4
# Short jobs in one submission: those that start from nothing, and those after 1 or 2 other runs.
group-components: [short=12, short1=12, short2=12]
retries: 2
latency-wait: 60
max-status-checks-per-second: 1
# Options after `submit` go to qsub, along with the job's chunks and wall time. Add -q or -A here.
cluster-generic-submit-cmd: python -m fssa.workflow.pbs submit -V -N fssa -j oe
# The seconds to wait for the shared file system, once the server has forgotten a job.
cluster-generic-status-cmd: python -m fssa.workflow.pbs status 60
cluster-generic-cancel-cmd: qdel
