"""What the figures of runs and studies share, and the reader of the runs that they show.

A module loads at its first use, as in `figures.style.panels`. So an experiment can hold its figure,
and still be planned without Matplotlib and pandas, which are slow to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fssa.figures import calibration, fields, glacier, histories, series, spread, style

__all__ = ["calibration", "fields", "glacier", "histories", "series", "spread", "style"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
