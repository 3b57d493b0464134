for experiment in study.plan.points:

    rule:
        name:
            experiment
        input:
            study.targets(experiment),
        localrule: True


# No declared output: committed results must never pass for current ones.
rule publish:
    input:
        results=study.targets(),
        page=study.report,
    log:
        study.path("logs/publish.log"),
    localrule: True
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=5,
    shell:
        "python -m fssa.workflow.steps publish {input.page:q} >{log:q} 2>&1"
