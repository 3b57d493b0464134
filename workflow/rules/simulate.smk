# A user's file is ancient because its content counts in the spec's name: its date says nothing.


rule mesh:
    """Mesh the ice's footprint, from the config's geometry and mesh keys and their data files."""
    input:
        spec=study.spec("mesh-{mesh}"),
        data=ancient(study.user_files("mesh-{mesh}")),
    output:
        study.path("meshes/{mesh}.npz"),
    log:
        study.path("logs/mesh-{mesh}.log"),
    benchmark:
        study.path("benchmarks/mesh-{mesh}.tsv")
    # First, and where Snakemake runs: a simulation's resources follow from its mesh.
    priority: 10**9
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


# simulate_run, simulate_search and so on differ only in the files beside their summary.json.
for task, files in study.task_outputs.items():

    rule:
        """Simulate one case on its mesh, after any spin-up or calibration that it starts from."""
        name:
            f"simulate_{task}"
        input:
            spec=study.spec("{job}"),
            mesh=study.inputs("{job}", "meshes"),
            earlier_runs=study.inputs("{job}", "runs"),
            data_and_plugins=ancient(study.user_files("{job}")),
        # The checkpoint is left out: Snakemake deletes the declared outputs of a failed job.
        output:
            [study.path("runs/{job}", file) for file in files],
        log:
            study.path("logs/{job}.log"),
        benchmark:
            study.path("benchmarks/{job}.tsv")
        wildcard_constraints:
            job=f"{task}-[^/]+",
        priority: lambda wildcards: study.workload(wildcards).priority
        group:
            lambda wildcards: study.workload(wildcards).group
        conda:
            study.environment
        threads: lambda wildcards: study.workload(wildcards).ranks
        resources:
            mem_mb=study.resource("mem_mb"),
            mem_mb_per_cpu=study.resource("mem_mb_per_cpu"),
            runtime=study.resource("runtime"),
            tasks=study.resource("tasks"),
            cpus_per_task=study.resource("cpus_per_task"),
            mpi=study.resource("mpi"),
        params:
            launcher=study.launcher,
        message:
            "Simulating {wildcards.job}"
        shell:
            "{params.launcher} fssa job {input.spec:q}"
