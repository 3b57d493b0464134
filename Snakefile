from fssa.workflow import RULES


include: RULES


rule all:
    input:
        study.results,
