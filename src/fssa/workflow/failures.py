"""What a study prints at its end: its warnings, and the jobs that failed."""

import sys
from collections.abc import Iterable
from pathlib import Path

FINISHED = "Finished."
"""The last line in the log of a job that succeeded."""

_NO_CAUSES = (
    *("Abort(", "application called MPI_Abort", "=", "srun: ", "slurmstepd"),
    *("t = ", "dt = ", "Resuming ", "To go on from "),
)
"""How the lines of MPI's launchers begin, and those of a run's progress."""
_MOST_WARNINGS = 20


def warn(sentences: Iterable[str]) -> None:
    """Print each sentence once."""
    distinct = list(dict.fromkeys(sentences))
    for sentence in distinct[:_MOST_WARNINGS]:
        print(f"Warning: {sentence}", file=sys.stderr)
    if len(distinct) > _MOST_WARNINGS:
        print(f"The report has {len(distinct) - _MOST_WARNINGS} more warnings.", file=sys.stderr)


def _lines(log: Path) -> list[str]:
    return log.read_text(errors="replace").splitlines()


def has_failed(log: Path) -> bool:
    """Whether the job has begun and not finished."""
    return log.is_file() and FINISHED not in _lines(log)


def explanation(log: Path, experiments: Iterable[str]) -> str:
    """The failed job, the experiments that need it, the cause and the log, in three lines."""
    causes = [line for line in _lines(log) if line.strip() and not line.startswith(_NO_CAUSES)]
    cause = causes[-1] if causes else "It ended without a message: killed, or out of memory."
    needed_by = f" (for {', '.join(experiments)})" if experiments else ""
    return f"{log.stem}{needed_by}\n    {cause}\n    Log: {log}"
