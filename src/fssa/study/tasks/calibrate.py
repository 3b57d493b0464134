"""Calibrate a case once, for all the points of a study that need it."""

from mpi4py import MPI

import logging
from pathlib import Path

from fssa.config.case import Case
from fssa.mesh.footprint import Footprint
from fssa.runtime.files import write_json
from fssa.runtime.provenance import provenance
from fssa.simulation.calibration.report import calibrate
from fssa.simulation.outputs import write_observed

logger = logging.getLogger(__name__)


def write_calibration(case: Case, footprint: Footprint, folder: Path, comm: MPI.Intracomm) -> None:
    report, tables = calibrate(case, footprint, comm)
    for warning in report["warnings"]:
        logger.warning("Warning: %s", warning)
    if comm.rank == 0:
        write_observed(folder, tables)
        summary = {
            "status": "completed",
            "cells": case.size_on(footprint.cells.shape).cells,
            "ranks": comm.size,
            "warnings": report["warnings"],
            "calibration": report,
            "case": case.model_dump(mode="json"),
        }
        write_json(folder / "summary.json", summary | provenance())
