# snakemake --profile workflow/profiles/slurm
# The rules scale memory and run time to the mesh, and raise both on a retry.
executor: slurm
jobs: 100
# The most CPUs that a group of short jobs asks for. It does not limit a job's ranks.
cores: 4
# Short jobs in one submission: those that start from nothing, and those after 1 or 2 other runs.
group-components: [short=12, short1=12, short2=12]
retries: 2
latency-wait: 60
# squeue also works on clusters without accounting, where sacct would wait for ever.
slurm-status-command: squeue
# Set these here: --default-resources on the command line would replace all of them.
# default-resources:
#   slurm_account: my_project
#   slurm_partition: main
#   mpi: srun --mpi=pmi2
