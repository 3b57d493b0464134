"""Time stamps that agree with content, so that Snakemake reruns exactly what has changed.

Snakemake reruns a job that has an input newer than its outputs. But a copy, a checkout or a clock
can set any time stamp, and its own records in .snakemake/ may be lost. So each job leaves the
checksums of its files beside the results, and the time stamps are corrected from those.
"""

import os
from pathlib import Path

from fssa.errors import InputError
from fssa.runtime.files import file_digest, read_json, write_json
from fssa.workflow.specs import JobSpec

Checksums = dict[str, str]


def checksums(files: list[str]) -> Checksums:
    try:
        return {file: file_digest(Path(file)) for file in files if os.path.exists(file)}
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}.") from None


def _record_file(spec: JobSpec) -> Path:
    return Path(spec.results, "checksums", f"{spec.name}.json")


def write_record(spec: JobSpec, inputs: Checksums) -> None:
    """`inputs` are from before the work began."""
    record = {"spec": spec.file, "code": spec.code_file, "files": inputs | checksums(spec.outputs)}
    write_json(_record_file(spec), record)


def changed_files(spec: JobSpec) -> list[str]:
    """The job's files that are not as they were when it last ran. Missing ones do not count."""
    try:
        record = read_json(_record_file(spec))
        named, recorded = (record["spec"], record["code"]), dict(record["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return [spec.file]
    if changed := [file for file in (spec.file, spec.code_file) if file not in named]:
        return changed
    present = checksums([*spec.inputs, *spec.outputs])
    return [file for file, checksum in present.items() if checksum != recorded.get(file)]


def _times(files: list[str]) -> list[int]:
    return [os.stat(file).st_mtime_ns for file in files if os.path.exists(file)]


def _products(spec: JobSpec) -> list[str]:
    """Snakemake counts a benchmark among a job's outputs."""
    files = [*spec.outputs, str(Path(spec.results, "benchmarks", f"{spec.name}.tsv"))]
    return list(filter(os.path.exists, files))


def is_made_since(spec: JobSpec, moment: int) -> bool:
    return spec.is_complete and all(made >= moment for made in _times(spec.outputs))


def correct_time_stamps(spec: JobSpec, changed: list[str], now: int) -> None:
    """Date the job's outputs before `now`, and after its inputs unless one has changed."""
    newest_input = max(_times([] if set(changed) & set(spec.inputs) else spec.inputs), default=0)
    for file in _products(spec):
        made = os.stat(file).st_mtime_ns
        # Some file systems count in steps of two seconds.
        true = max(made if made < now else now - 2 * 10**9, newest_input)
        if true != made:
            os.utime(file, ns=(true, true))


def new_inputs(spec: JobSpec, changed: list[str]) -> set[str]:
    """Which of the job's specification and code file must look newer than its outputs."""
    new = {spec.file, spec.code_file} & set(changed)
    newest_input = max(_times([file for file in changed if file in spec.inputs]), default=0)
    # The specification stands in for a change that no time stamp shows, such as an edited output.
    if changed and not new and newest_input <= min(_times(_products(spec)), default=newest_input):
        return {spec.file}
    return new
