"""The Python that the rules in workflow/rules/ call. Planning a study loads no dolfinx."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]

TEMPLATE = _PACKAGE / "template" if (_PACKAGE / "template").is_dir() else _PACKAGE.parents[1]
"""The folder with workflow/, config/ and profiles/: a wheel's copy, or a checkout's root."""

RULES = str(TEMPLATE / "workflow" / "rules" / "study.smk")
"""The file that a Snakefile includes."""
