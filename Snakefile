from snakemake.utils import min_version

from fssa.workflow.wiring import load_study

min_version("9.27")

study = load_study(workflow)


report: "workflow/report/overview.rst"


rule all:
    input:
        study.targets(),
        study.report,


include: "workflow/rules/simulate.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/targets.smk"


onerror:
    study.explain_failures()
