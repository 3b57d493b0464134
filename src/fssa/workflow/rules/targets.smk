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
        unpack(study.named_inputs("publish")),
    log:
        study.path("logs/publish.log"),
    localrule: True
    conda:
        study.environment
    shell:
        "fssa job {input.spec:q}"
