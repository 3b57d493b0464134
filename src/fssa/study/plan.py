"""From config files to a checked plan: every experiment's points, and every job once."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from fssa.config.documents import flatten, merge, read_document
from fssa.config.validation import validate
from fssa.errors import InputError
from fssa.study.jobs import Job
from fssa.study.keys import Study, load_published
from fssa.study.points import Point

_Layer = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Plan:
    """A checked study."""

    name: str
    """Of the folder under `results/`."""
    title: str
    study: Study
    points: dict[str, list[Point]]
    """Of the experiments that the study runs, in its order."""
    file: Path
    """The study's last config file."""

    @cached_property
    def jobs(self) -> dict[str, Job]:
        """Every job once, by its name."""
        every = (
            job for points in self.points.values() for point in points for job in point.all_jobs()
        )
        # A job that two experiments share runs on the larger number of ranks.
        return {job.name: job for job in sorted(every, key=lambda job: job.ranks)}

    def tables(self, name: str) -> list[str]:
        """The names of an experiment's tables. Another experiment may have taken one."""
        suffixes = self.study.experiments[name].table_suffixes(self.points[name])
        return [name + one for one in suffixes if not one or name + one not in self.points]

    def manifest(self, name: str) -> dict[str, Any]:
        """What an experiment's tables and figure depend on, beside its jobs. `Results` reads it."""
        experiment, points = self.study.experiments[name], self.points[name]
        # A label or a swept key gives way to the measured column of that name.
        renamed = {"order": "swept_order"} if experiment.measures_order else {}
        return {
            "name": name,
            **experiment.model_dump(mode="json", exclude={"case", "sweep", "spin_up", "ranks"}),
            "labels": sorted(
                {renamed.get(label, label) for point in points for label in point.labels}
            ),
            "points": [
                {
                    "columns": {
                        renamed.get(key, key): value for key, value in point.columns.items()
                    },
                    "typed": point.typed,
                    "jobs": {role: job.name for role, job in point.jobs.items()},
                }
                for point in points
            ],
        }


def load_plan(paths: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Plan:
    """Check the study that `paths` and then `overrides` make, laid over each other in order."""
    layers = [layer for path in paths for layer in _layers(path, read_document(path))]
    return _checked_plan(layers, overrides, paths[-1])


def plan_of_mapping(config: Mapping[str, Any]) -> Plan:
    """Check a study that has no file. Its paths start at the working directory."""
    return _checked_plan(_layers(Path("config"), dict(config)), None, Path("config"))


def _checked_plan(layers: list[_Layer], overrides: Mapping[str, Any] | None, file: Path) -> Plan:
    name = layers[-1][1].get("name")
    layers.append(("--config", dict(overrides or {})))
    data = merge({}, *(document for _, document in layers[:-1]), {"name": name}, layers[-1][1])

    def place(key: str, below: str = "") -> str:
        key = below + key
        shared = key.partition(".case.")[2]
        # A case's key may stand in `defaults`, and its plugins in the study's own list.
        for candidate in (key, f"defaults.{shared}", shared if shared == "plugins" else key):
            for source, document in reversed(layers):
                if any(f"{written}.".startswith(f"{candidate}.") for written in flatten(document)):
                    return f"{source}: {candidate}"
        return f"{file}: {key}"

    try:
        study = validate(Study, data, place)
    except InputError as error:
        if len(layers) > 2 or not re.search(r"(experiments|\.kind): missing", str(error)):
            raise
        raise InputError(f"{error}\nTo change another study, name its file in `extends`.") from None
    if study.compare_with:
        load_published(study.compare_with)
    points, problems = {}, []
    for title, experiment in study.experiments.items():
        try:
            points[title] = experiment.plan(
                study.defaults, study.plugins, place=partial(place, below=f"experiments.{title}.")
            )
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))
    return Plan(
        name=study.name or _folder_name(file),
        title=study.title or study.name or file.stem,
        study=study,
        points={title: points[title] for title in study.run or points},
        file=file,
    )


def _folder_name(path: Path) -> str:
    """The file's name, less what Snakemake would take for a wildcard, a variable or a command."""
    name = re.sub(r"""[{}'"`$\\\x00-\x1f]""", "_", path.stem).strip(". ")
    name = re.sub(r"<([a-z][a-z0-9_]*)>", r"_\1_", name)
    if name.lower() in ("", "published"):
        raise InputError(
            f'{path}: the results cannot go to "results/{name}". '
            "Rename the file, or add a line such as `name: mine`."
        )
    return name


def _layers(path: Path, document: dict[str, Any], extenders: tuple[Path, ...] = ()) -> list[_Layer]:
    if path.resolve() in extenders:
        raise InputError(
            f"{path}: extends: leads back to this file. Remove it from the first study."
        )
    below = []
    if isinstance(parent := document.get("extends"), str):
        below = _layers(Path(parent), read_document(Path(parent)), (*extenders, path.resolve()))
    return [*below, (str(path), document)]
