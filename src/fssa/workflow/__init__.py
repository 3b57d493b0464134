"""The Snakemake workflow: its rules, and the Python that they call. It loads no dolfinx."""

from pathlib import Path

RULES = str(Path(__file__).with_name("rules") / "study.smk")
"""The file that a Snakefile includes."""
