rule mesh:
    input:
        data=study.data_files,
        code=study.code("mesh"),
    output:
        study.path("meshes/{mesh}.npz"),
    log:
        study.path("logs/mesh-{mesh}.log"),
    benchmark:
        study.path("benchmarks/mesh-{mesh}.tsv")
    priority: study.mesh_priority
    conda:
        "../../environment.yml"
    resources:
        mem_mb=lambda wildcards, attempt: 1500 * attempt,
        runtime=lambda wildcards, attempt: 10 * attempt,
    params:
        spec=study.mesh_spec,
    message:
        "Meshing {wildcards.mesh}"
    shell:
        "python -m fssa.workflow.steps mesh {params.spec:q} {output:q} >{log:q} 2>&1"


for task, files in study.task_outputs.items():

    rule:
        name:
            f"simulate_{task}"
        input:
            mesh=study.mesh_of,
            earlier=study.earlier_jobs,
            code=study.code("simulate"),
        # The checkpoint is left out: Snakemake deletes the declared outputs of a failed job.
        output:
            summary=study.path("runs/{job}/summary.json"),
            others=[study.path("runs/{job}", file) for file in files[1:]],
        log:
            study.path("logs/{job}.log"),
        benchmark:
            study.path("benchmarks/{job}.tsv")
        wildcard_constraints:
            job=f"{task}-[^/]+",
        priority: study.priority
        conda:
            "../../environment.yml"
        threads: study.ranks
        resources:
            mem_mb=study.memory,
            runtime=study.runtime,
            tasks=study.ranks,
            cpus_per_task=1,
            mpi=study.mpi,
            launcher=study.launcher,
        params:
            spec=study.job_spec,
        message:
            "Simulating {wildcards.job}"
        shell:
            "{resources.launcher} python -m fssa.workflow.steps simulate {params.spec:q} "
            "{input.mesh:q} {output.summary:q} {resources.tasks} >{log:q} 2>&1"
