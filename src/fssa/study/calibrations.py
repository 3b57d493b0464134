"""The calibration of a point of a study. It is a job of its own, which other points may share."""

from collections.abc import Callable, Mapping

from fssa.config.case import Case
from fssa.config.documents import flatten
from fssa.config.first_surface import calibration_case
from fssa.config.study import Overlay
from fssa.errors import InputError
from fssa.study.jobs import Job


def calibration_job(case: Case, ranks: int) -> Job | None:
    if not case.calibration:
        return None
    return Job(
        "calibrate", calibration_case(case), ranks=ranks if case.calibration.surface_speed else 1
    )


def refuse_fitted_keys(
    case: Case, changes: Mapping[str, Overlay], place: Callable[[str], str]
) -> None:
    """Or a table would show a value that no run used. `changes` are by their place in the file."""
    for source, keys in changes.items():
        for key in flatten(keys):
            if case.calibration and key in case.calibration.fit:
                raise InputError(
                    f"{place(f'{source}.{key}')}: is in calibration.fit, so the fitted value would "
                    "replace it. Give its first guess in `case`, or leave it out of the fit."
                )
