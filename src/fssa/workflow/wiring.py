"""The names that the Snakefiles of earlier releases import."""

from fssa.workflow.legacy import load_study, wire_study

__all__ = ["load_study", "wire_study"]
