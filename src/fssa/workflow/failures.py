"""The last words of a study in which jobs failed."""

from collections.abc import Mapping
from pathlib import Path

FINISHED = "Finished."
"""The last line in the log of a job that succeeded."""

_LAUNCHER_NOISE = ("Abort(", "application called MPI_Abort", "=", "t = ", "dt = ")


def failure_report(logs: Path, since: float, users: Mapping[str, list[str]]) -> str:
    """`users` names the experiments that need each job."""
    lines = []
    for log in sorted(logs.glob("*.log")):
        said = log.read_text(errors="replace").strip().splitlines()
        if log.stat().st_mtime < since or FINISHED in said:
            continue
        causes = [line for line in said if line.strip() and not line.startswith(_LAUNCHER_NOISE)]
        cause = causes[-1] if causes else "It ended without a message: killed, or out of memory."
        needed_by = f" (for {', '.join(users[log.stem])})" if log.stem in users else ""
        lines += [f"{log.stem}{needed_by}", f"    {cause}", f"    Log: {log}"]
    if not lines:
        return ""
    return "\n".join(
        [
            "",
            "These jobs failed:",
            *lines,
            "All finished work is kept, and the same command goes on from it.",
        ]
    )
