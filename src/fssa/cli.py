"""The `fssa` command."""

import argparse
import atexit
import gc
import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import fssa
from fssa.runtime.console import execute
from fssa.runtime.parallel import world
from fssa.runtime.provenance import version

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _perform(arguments: argparse.Namespace) -> None:
    """Each command imports only what it needs."""
    match arguments.command:
        case "run":
            fssa.run(arguments.case, arguments.out, arguments.start)
        case "predict":
            folder = arguments.out or Path("results", f"{arguments.case.stem}_prediction")
            lst = fssa.predict(arguments.case, folder)
            if world().rank == 0:
                print(
                    f"Predicted unstabilised LST: {lst:.4g} yr"
                    if lst
                    else "No mode of the surface decays."
                )
                print(f"First unstable mode: {folder / 'mode.png'}")
        case "check":
            from fssa.study.checking import check

            check(arguments.file, arguments.figure)
        case "init":
            from fssa.workflow.scaffold import lay_out

            lay_out(arguments.folder)
            print(f"In {arguments.folder}, try: snakemake --cores 2 --configfile config/quick.yaml")
        case "job":
            from fssa.workflow.job import run_job_file

            run_job_file(arguments.file)
        case "schema":
            from fssa.study.schema import json_schema

            print(json.dumps(json_schema(arguments.kind), indent=2, ensure_ascii=False))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fssa", description="Full-Stokes ice flow with a moving surface."
    )
    parser.add_argument("--version", action="version", version=version())
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="run one simulation, or resume it")
    run.add_argument("case", type=Path, help="case file (YAML)")
    run.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="folder for the outputs"
    )
    run.add_argument(
        "--from",
        dest="start",
        type=Path,
        metavar="FILE",
        help="go on from a state.npz or a checkpoint, of any release",
    )

    predict = commands.add_parser("predict", help="predict the largest stable step without FSSA")
    predict.add_argument("case", type=Path, help="case file (YAML)")
    predict.add_argument("--out", type=Path, metavar="DIR", help="default: results/CASE_prediction")

    check = commands.add_parser("check", help="check a case or a study, and show how it is read")
    check.add_argument("file", type=Path)
    check.add_argument(
        "--figure", type=Path, metavar="PNG", help="draw the bed, the ice and the mesh"
    )

    init = commands.add_parser("init", help="lay out a study: Snakefile, configs and profiles")
    init.add_argument("folder", type=Path, metavar="DIR")

    job = commands.add_parser("job", help="run one job of a study, as `snakemake -p` prints it")
    job.add_argument("file", type=Path, help="job specification (JSON)")

    schema = commands.add_parser("schema", help="print the JSON Schema for editors")
    schema.add_argument("kind", choices=["case", "study"])
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    # Imports make many objects and little garbage, so the collector's passes are wasted on them.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    return execute(partial(_perform, _parser().parse_args(argv)))
