"""Jobs, named after their content: equal work is shared, and changed work gets a new folder."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fssa.case import Case
from fssa.config.contents import by_content


def digest(content: Any) -> str:
    """A short hash of JSON data."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:10]


@dataclass(frozen=True)
class Job:
    """One task on one case, with a folder of its own under `runs/`."""

    task: str
    """What `fssa.study.tasks` is to do, with the `settings`."""
    case: Case
    settings: dict[str, Any] = field(default_factory=dict)
    start: "Job | None" = None
    """The run whose last state this job starts from."""
    lst_from: "Job | None" = None
    """The tracking job whose LST a `cost` job steps with."""
    ranks: int = 1
    calibration: "Job | None" = None
    """The job whose fitted values replace the case's."""
    expected_steps: float | None = None
    """A guess for the scheduler, where the case's `time` does not tell."""

    @cached_property
    def mesh_spec(self) -> dict[str, Any]:
        """What the mesh depends on."""
        spec: dict[str, Any] = {
            "geometry": self.case.geometry.model_dump(mode="json", exclude_defaults=True),
            "mesh": self.case.mesh.model_dump(
                mode="json",
                exclude_defaults=True,
                exclude={"element", "gls_size", "follow_grounding_line"},
            ),
            "columns": self.case.data_columns,
            **({"grid": True} if self.case.wants_a_grid else {}),
            **({"is_cut": True} if self.case.is_cut else {}),
        }
        if speeds := self.case.refining_speeds:
            spec["speeds"] = speeds.model_dump(mode="json", exclude_defaults=True)
        if self.case.geometry.kind == "file" and (ratio := self.case.density_ratio):
            # Rounded, as the same densities in other units differ in their last digits.
            spec["density_ratio"] = round(ratio, 12)
        return spec

    @cached_property
    def mesh_name(self) -> str:
        return f"{self.case.geometry.kind}-{digest(by_content(self.mesh_spec, self.case))}"

    @cached_property
    def spec(self) -> dict[str, Any]:
        """What the result depends on. Defaults are left out, so that a new key renames no job."""
        return {
            "task": self.task,
            "case": self.case.model_dump(mode="json", exclude_defaults=True),
            "settings": self.settings,
            "mesh": self.mesh_name,
            "start": self.start.name if self.start else None,
            "lst_from": self.lst_from.name if self.lst_from else None,
        } | ({"calibration": self.calibration.name} if self.calibration else {})

    @cached_property
    def name(self) -> str:
        case, content = self.case, digest(by_content(self.spec, self.case))
        resolution = f"{case.mesh.nx or case.mesh.size:g}x{case.mesh.nz}"
        scheme = f"-theta{case.scheme.theta:g}-{case.scheme.euler}" * (self.task != "calibrate")
        return f"{self.task}-{case.geometry.kind}-{resolution}{scheme}-{content}".replace("+", "")

    @property
    def mesh_content(self) -> Any:
        """Whether periodic sides change a mesh from data shows only once that is read."""
        return by_content(self.mesh_spec | {"grid": True}, self.case)

    @property
    def start_time(self) -> float:
        """A stage has its own clock. Other jobs count on from the run that they start from."""
        if self.start and "stage" not in self.settings:
            return self.start.case.time.end
        return self.case.time.start

    @property
    def needs(self) -> list["Job"]:
        """The jobs that must finish first."""
        return [job for job in (self.start, self.lst_from, self.calibration) if job]
