# Tables, figures and the report each read the runs, so remaking one never remakes another.


rule plan:
    input:
        unpack(study.named_inputs("plan-{experiment}-{version}")),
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
        "fssa job {input.spec:q}"


rule table:
    input:
        unpack(study.named_inputs("table-{table}")),
    output:
        csv=report(
            study.path("tables/{table}.csv"),
            caption="captions/table.rst",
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
    input:
        unpack(study.named_inputs("figure-{experiment}")),
    output:
        png=report(
            study.path("figures/{experiment}.png"),
            caption="captions/figure.rst",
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


if study.has_comparison:

    rule comparison:
        input:
            unpack(study.named_inputs("comparison")),
        output:
            csv=report(
                study.path("tables/comparison.csv"),
                caption="captions/comparison.rst",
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
    input:
        unpack(study.named_inputs("report")),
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
