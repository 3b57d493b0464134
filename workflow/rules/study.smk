from snakemake.utils import min_version

from fssa.workflow.study import WorkflowStudy

min_version("9.27")

# Checks the config, expands its sweeps into jobs, and writes each job's spec.
study = WorkflowStudy(config, workflow)


envvars:
    study.plan_variable,


report: "../report/overview.rst"


include: "simulate.smk"
include: "results.smk"
include: "targets.smk"


onstart:
    study.refuse_running_jobs()


onsuccess:
    study.repeat_warnings()


onerror:
    study.repeat_warnings()
    study.explain_failures()
