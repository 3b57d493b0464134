# Meshes are made where Snakemake runs, so that their size is known before a job is submitted.
rule mesh:
    input:
        unpack(study.named_inputs("mesh-{mesh}")),
    output:
        study.path("meshes/{mesh}.npz"),
    log:
        study.path("logs/mesh-{mesh}.log"),
    benchmark:
        study.path("benchmarks/mesh-{mesh}.tsv")
    priority: study.priority("mesh-{mesh}")
    localrule: True
    conda:
        study.environment
    resources:
        mem_mb=lambda wildcards, attempt: 1500 * attempt,
        runtime=lambda wildcards, attempt: 10 * attempt,
    message:
        "Meshing {wildcards.mesh}"
    shell:
        "fssa job {input.spec:q}"


for task, files in study.task_outputs.items():

    rule:
        name:
            f"simulate_{task}"
        input:
            unpack(study.named_inputs("{job}")),
        # The checkpoint is left out: Snakemake deletes the declared outputs of a failed job.
        output:
            [study.path("runs/{job}", file) for file in files],
        log:
            study.path("logs/{job}.log"),
        benchmark:
            study.path("benchmarks/{job}.tsv")
        wildcard_constraints:
            job=f"{task}-[^/]+",
        priority: study.priority("{job}")
        group:
            study.group
        conda:
            study.environment
        threads: study.resources.ranks
        resources:
            mem_mb=study.resources.memory,
            mem_mb_per_cpu=study.resources.memory_per_cpu,
            runtime=study.resources.runtime,
            tasks=study.resources.tasks,
            cpus_per_task=study.resources.cpus_per_task,
            mpi=study.resources.mpi,
            slurm_account=study.resources.default("slurm_account"),
            slurm_partition=study.resources.default("slurm_partition"),
        params:
            launcher=study.resources.launcher,
        message:
            "Simulating {wildcards.job}"
        shell:
            "{params.launcher} fssa job {input.spec:q}"
