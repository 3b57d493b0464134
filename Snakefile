# The rules come with the package fssa, and lie in workflow/rules/ of its repository.
from fssa.workflow import RULES


include: RULES


rule all:
    """Make every table and figure of the study, and its report."""
    input:
        study.results,
