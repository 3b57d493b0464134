for experiment, targets in study.targets.items():

    rule:
        """Make one experiment's tables and figure."""
        name:
            experiment
        input:
            targets,
        localrule: True


# No declared output: committed results must never pass for current ones.
rule publish:
    """Copy the tables, figures and report to results/published/."""
    input:
        spec=study.spec("publish"),
        results=study.results,
    log:
        study.path("logs/publish.log"),
    localrule: True
    conda:
        study.environment
    shell:
        "fssa job {input.spec:q}"
