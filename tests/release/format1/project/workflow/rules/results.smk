# Tables, figures and the report each read the runs, so remaking one never remakes another.


# The file is named after its content: a changed experiment is noticed even without .snakemake/.
rule plan:
    output:
        study.path("plans/{experiment}/{version}.json"),
    log:
        study.path("logs/plan-{experiment}-{version}.log"),
    localrule: True
    message:
        "Writing {output[0]}"
    run:
        study.write_manifest(wildcards.experiment, log[0])


rule table:
    input:
        plan=study.manifest_of,
        runs=study.runs_of,
        code=study.code("tabulate"),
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
        table=study.any_table,
    localrule: True
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=5,
    message:
        "Writing {output[0]}"
    shell:
        "python -m fssa.workflow.steps table {input.plan:q} {output.csv:q} >{log:q} 2>&1"


rule figure:
    input:
        plan=study.manifest_of,
        runs=study.runs_of,
        published=study.published_values,
        code=study.code("draw"),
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
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=5,
    message:
        "Writing {output[0]}"
    shell:
        "python -m fssa.workflow.steps figure {input.plan:q} {output.png:q} "
        "{input.published:q} >{log:q} 2>&1"


if study.published_values:

    rule comparison:
        input:
            plans=study.manifests,
            runs=study.all_runs,
            published=study.published_values,
            code=study.code("tabulate"),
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
            "../../environment.yml"
        resources:
            mem_mb=1000,
            runtime=5,
        message:
            "Writing {output[0]}"
        shell:
            "python -m fssa.workflow.steps comparison {output.csv:q} {input.published:q} "
            "{input.plans:q} >{log:q} 2>&1"


rule report_page:
    input:
        plans=study.manifests,
        runs=study.all_runs,
        figures=study.figures,
        published=study.published_values,
        code=study.code("present"),
    output:
        page=study.report,
        provenance=study.path("provenance.json"),
    log:
        study.path("logs/report.log"),
    benchmark:
        study.path("benchmarks/report.tsv")
    localrule: True
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        heading=study.heading,
    message:
        "Writing {output[0]}"
    shell:
        "python -m fssa.workflow.steps report {params.heading:q} {output.page:q} "
        "{input.plans:q} >{log:q} 2>&1"
