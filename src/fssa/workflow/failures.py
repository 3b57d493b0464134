"""What a study prints at its end: its warnings, and the jobs that failed."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from fssa.workflow.specs import StudySpec

FINISHED = "Finished."
"""The last line in the log of a job that succeeded."""

_LAUNCHER_NOISE = ("Abort(", "application called MPI_Abort", "=", "srun: ", "slurmstepd")
_PROGRESS = ("t = ", "dt = ", "Resuming ", "To go on from ")
_MOST_WARNINGS = 20


def warn(sentences: Iterable[str]) -> None:
    distinct = list(dict.fromkeys(sentences))
    for sentence in distinct[:_MOST_WARNINGS]:
        print(f"Warning: {sentence}", file=sys.stderr)
    if len(distinct) > _MOST_WARNINGS:
        print(f"The report has {len(distinct) - _MOST_WARNINGS} more warnings.", file=sys.stderr)


def _lines(log: Path) -> list[str]:
    return log.read_text(errors="replace").strip().splitlines()


def has_failed(log: Path) -> bool:
    return log.is_file() and FINISHED not in _lines(log)


def failure_report(study: StudySpec, since: int, outdated: Sequence[str] = ()) -> str:
    """`since` is the start of the study (ns), and `outdated` are the results not remade."""
    lines, users = [], study.users
    for log in sorted(Path(study.results, "logs").glob("*.log")):
        if log.stat().st_mtime_ns < since or FINISHED in (said := _lines(log)):
            continue
        causes = [s for s in said if s.strip() and not s.startswith(_LAUNCHER_NOISE + _PROGRESS)]
        cause = causes[-1] if causes else "It ended without a message: killed, or out of memory."
        needed_by = f" (for {', '.join(users[log.stem])})" if log.stem in users else ""
        lines += [f"{log.stem}{needed_by}", f"    {cause}", f"    Log: {log}"]
    if lines:
        kept = "All finished work is kept, and the same command goes on from it."
        lines = ["", f"{study.source}: These jobs failed:", *lines, kept]
    if outdated:
        lines += ["These are still from earlier inputs:", *(f"    {file}" for file in outdated)]
    return "\n".join(lines)
