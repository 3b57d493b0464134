from snakemake.utils import min_version

from fssa.workflow.study import WorkflowStudy

min_version("9.27")

study = WorkflowStudy(config, workflow.basedir)


# Tells the jobs on a cluster how the study was planned, so that later edits do not reach them.
envvars:
    "FSSA_PLAN",


report: "captions/overview.rst"


include: "simulate.smk"
include: "results.smk"
include: "targets.smk"


onstart:
    study.refuse_running_jobs()


onsuccess:
    study.finish()


onerror:
    study.explain_failures()
