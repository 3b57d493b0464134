# Tables, figures and the report each read the runs, so remaking one never remakes another.


rule plan:
    input:
        study.inputs("plan-{experiment}-{version}"),
    output:
        study.path("plans/{experiment}/{version}.json"),
    log:
        study.path("logs/plan-{experiment}-{version}.log"),
    localrule: True
    conda:
        study.environment
    message:
        "Writing {output[0]}"
    shell:
        'python "$FSSA_PLAN" plan-{wildcards.experiment:q}-{wildcards.version:q} >{log:q} 2>&1'


rule table:
    input:
        study.inputs("table-{table}"),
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
    resources:
        mem_mb=1000,
        runtime=5,
    message:
        "Writing {output[0]}"
    shell:
        'python "$FSSA_PLAN" table-{wildcards.table:q} >{log:q} 2>&1'


rule figure:
    input:
        study.inputs("figure-{experiment}"),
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
    resources:
        mem_mb=1000,
        runtime=5,
    message:
        "Writing {output[0]}"
    shell:
        'python "$FSSA_PLAN" figure-{wildcards.experiment:q} >{log:q} 2>&1'


if study.has_comparison:

    rule comparison:
        input:
            study.inputs("comparison"),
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
        resources:
            mem_mb=1000,
            runtime=5,
        message:
            "Writing {output[0]}"
        shell:
            'python "$FSSA_PLAN" comparison >{log:q} 2>&1'


rule report_page:
    input:
        study.inputs("report"),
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
    resources:
        mem_mb=1000,
        runtime=5,
    message:
        "Writing {output[0]}"
    shell:
        'python "$FSSA_PLAN" report >{log:q} 2>&1'
