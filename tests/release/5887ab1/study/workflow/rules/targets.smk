for experiment, targets in study.targets.items():

    rule:
        name:
            experiment
        input:
            targets,
        localrule: True


# No declared output: committed results must never pass for current ones.
rule publish:
    input:
        study.results,
    log:
        study.path("logs/publish.log"),
    localrule: True
    conda:
        study.environment
    resources:
        mem_mb=1000,
        runtime=5,
    shell:
        'python "$FSSA_PLAN" publish >{log:q} 2>&1'
