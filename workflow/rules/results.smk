rule plan:
    """List an experiment's points: each one's swept values, and the names of its runs."""
    input:
        spec=study.spec("plan-{experiment}"),
    output:
        study.path("plans/{experiment}/plan.json"),
    log:
        study.path("logs/plan-{experiment}.log"),
    localrule: True
    conda:
        study.environment
    message:
        "Writing {output[0]}"
    shell:
        "fssa job {input.spec:q}"


rule table:
    """Make a row for each point of the plan, from the summaries and states of its runs."""
    input:
        spec=study.spec("table-{table}"),
        plan=study.inputs("table-{table}", "plans"),
        runs=study.inputs("table-{table}", "runs"),
        meshes=study.inputs("table-{table}", "meshes"),
    output:
        csv=report(
            study.path("tables/{table}.csv"),
            caption="../report/table.rst",
            category="Tables",
        ),
        md=study.path("tables/{table}.md"),
        tex=study.path("tables/{table}.tex"),
    log:
        study.path("logs/table-{table}.log"),
    benchmark:
        study.path("benchmarks/table-{table}.tsv")
    wildcard_constraints:
        table="(?!comparison[.])[^/]+",
    localrule: True
    conda:
        study.environment
    message:
        "Writing {output[0]}"
    shell:
        "fssa job {input.spec:q}"


rule figure:
    """Draw an experiment's table, with its runs' histories and maps and any published values."""
    input:
        spec=study.spec("figure-{experiment}"),
        table=study.path("tables/{experiment}.csv"),
        plan=study.path("plans/{experiment}/plan.json"),
        runs=study.inputs("figure-{experiment}", "runs"),
        published_values=ancient(study.user_files("figure-{experiment}")),
    output:
        png=report(
            study.path("figures/{experiment}.png"),
            caption="../report/figure.rst",
            category="Figures",
        ),
        pdf=study.path("figures/{experiment}.pdf"),
    log:
        study.path("logs/figure-{experiment}.log"),
    benchmark:
        study.path("benchmarks/figure-{experiment}.tsv")
    localrule: True
    conda:
        study.environment
    message:
        "Writing {output[0]}"
    shell:
        "fssa job {input.spec:q}"


if "comparison" in study.jobs:

    rule comparison:
        """Set each published value of the config's compare_with beside ours, with a verdict."""
        input:
            spec=study.spec("comparison"),
            tables=expand(study.path("tables/{name}.csv"), name=study.targets),
            plans=study.inputs("comparison", "plans"),
            runs=study.inputs("comparison", "runs"),
            published_values=ancient(study.user_files("comparison")),
        output:
            csv=report(
                study.path("tables/comparison.csv"),
                caption="../report/comparison.rst",
                category="Comparison",
            ),
            md=study.path("tables/comparison.md"),
            tex=study.path("tables/comparison.tex"),
        log:
            study.path("logs/comparison.log"),
        benchmark:
            study.path("benchmarks/comparison.tsv")
        localrule: True
        conda:
            study.environment
        message:
            "Writing {output[0]}"
        shell:
            "fssa job {input.spec:q}"


rule report_page:
    """Show all tables, figures and warnings on one page, and record which code made them."""
    input:
        spec=study.spec("report"),
        plans=study.inputs("report", "plans"),
        runs=study.inputs("report", "runs"),
        figures=study.inputs("report", "figures"),
        published_values=ancient(study.user_files("report")),
    output:
        page=study.path("report.html"),
        provenance=study.path("provenance.json"),
    log:
        study.path("logs/report.log"),
    benchmark:
        study.path("benchmarks/report.tsv")
    localrule: True
    conda:
        study.environment
    message:
        "Writing {output[0]}"
    shell:
        "fssa job {input.spec:q}"
