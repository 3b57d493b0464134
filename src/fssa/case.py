"""A case: everything that defines one simulation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import (
    Field,
    PrivateAttr,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from fssa.config import plausibility
from fssa.config.calibration import Calibration, SurfaceSpeed, refuse_unless_fittable, value_of
from fssa.config.climate import ClimateSeries
from fssa.config.contents import named_files
from fssa.config.data import with_sidecars
from fssa.config.documents import is_study, read_document
from fssa.config.fields import Files, Model, Unlikely, as_list, check, keys_of, refusal
from fssa.config.geometry import DataFile, Geometry, Mesh, Mismip, Rectangular, Slab, Vialov
from fssa.config.numerics import Scheme, Solver, Stability
from fssa.config.ocean import SEA_WATER_DENSITY
from fssa.config.physics import Boundary, Physics
from fssa.config.quantities import KG_PER_M3, ice_of_density, in_kg_per_m3
from fssa.config.refinement import NOT_PERIODIC
from fssa.config.series import Series, coverage_error
from fssa.config.temperature import Isothermal, Temperature
from fssa.config.timing import MAX_YEARS, Output, Time
from fssa.config.validation import validate
from fssa.errors import InputError
from fssa.laws.balances import AnyBalance, ColumnBalance, NoBalance
from fssa.laws.law import Law
from fssa.laws.melts import OceanOrDry
from fssa.laws.plugins import with_plugins
from fssa.laws.sliding import Frozen, Sliding, SlidingLaw
from fssa.laws.stabilisation import AnyScheme
from fssa.runtime.limits import MeshSize, why_too_large

# With an ocean, open water is a floating layer of the minimum thickness (km).
_MARINE_MINIMUM_THICKNESS = 0.001
# More than the 130 m by which the sea fell in the ice ages (km).
_DEEPEST_FALL = 0.3
_MARINE_KEYS = ("base", "firn_air", "sea_level")
_STAY_DRY = "keep the ice on its bed with `ocean: false`"
_NOT_ICE = (
    "must be that of ice, for heat or for a water equivalent. "
    "Write `917 kg/m3`, and gravity as `9.81 m/s2`."
)
_COLUMN_KEYS = {
    "friction": "sliding.column",
    "mass_balance": "mass_balance.column",
    "effective_pressure": "sliding.pressure_column",
    "surface_temperature": "temperature.column",
}


@dataclass(frozen=True)
class _Spelling:
    """How a case was written, which does not set two cases apart."""

    bare: frozenset[str] = field(default=frozenset(), compare=False)
    """The dotted keys whose numbers have no unit."""


def plugins_in_use(sections: Mapping[str, Any]) -> list[Path]:
    """The files that define the laws of a case with these sections."""
    laws = [*sections.values(), getattr(sections.get("ocean"), "melt", None)]
    return sorted({law.plugin.path for law in laws if isinstance(law, Law) and law.plugin})


class Case(Model):
    """One simulation. Bare numbers are in km, yr and MPa."""

    format: Literal[1] = 1
    """Version of this file's format."""
    geometry: Geometry
    mesh: Mesh
    time: Time
    physics: Physics = Physics()
    boundary: Boundary = Boundary()
    sliding: Sliding = Frozen()
    mass_balance: AnyBalance = NoBalance()
    temperature: Temperature = Isothermal(kind="none")
    ocean: OceanOrDry | None = None
    """The sea, on which ice floats. Default: if the geometry shows one. `false` for none."""
    calibration: Calibration | None = None
    scheme: AnyScheme = Field(default=Scheme(), validate_default=True)
    solver: Solver = Solver()
    stability: Stability = Stability()
    output: Output = Output()
    plugins: Files = Field(default=[], validate_default=True)
    """Python files with laws of your own; see [Plugins](plugins.md)."""
    notes: dict[str, str] = Field(default={}, exclude=True)
    """Free text by name, which changes nothing. `fssa check` prints its findings here."""

    _spelling: _Spelling = PrivateAttr(_Spelling())

    @model_validator(mode="before")
    @classmethod
    def _default_minimum_thickness(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("ocean") in (None, False):
            return data
        shape = data.get("geometry")
        shape = shape.model_dump(exclude_unset=True) if isinstance(shape, Model) else shape
        if not isinstance(shape, dict) or shape.get("minimum_thickness") is not None:
            return data
        return data | {"geometry": shape | {"minimum_thickness": _MARINE_MINIMUM_THICKNESS}}

    @model_validator(mode="before")
    @classmethod
    def _default_fitted_friction(cls, data: Any) -> Any:
        """A fit of its map makes its own first guess, and needs only a scale."""
        law, fit = (
            data.get(key) if isinstance(data, dict) else None for key in ("sliding", "calibration")
        )
        is_fitted = isinstance(fit, dict) and "sliding.coefficient" in str(fit.get("fit_maps"))
        if is_fitted and isinstance(law, dict) and law.keys().isdisjoint(SlidingLaw.alternatives):
            return data | {"sliding": law | {"coefficient": 1.0}}
        return data

    @field_validator("mass_balance", "ocean", "calibration", mode="wrap")
    @classmethod
    def _convert_water_equivalent(
        cls, balance: Any, read: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> Any:
        with ice_of_density(info.data.get("physics", Physics()).density):
            return read(balance)

    @field_validator("plugins")
    @classmethod
    def _only_those_in_use(cls, listed: list[Path], info: ValidationInfo) -> list[Path]:
        """So an edit to one of a study's plugins reruns only the jobs that use it."""
        return plugins_in_use(info.data)

    @field_validator("scheme")
    @classmethod
    def _default_to_multirate(cls, scheme: Scheme, info: ValidationInfo) -> Scheme:
        time, shape = info.data.get("time"), info.data.get("geometry")
        is_real_ice = isinstance(shape, DataFile) and time and time.final_theta is None
        is_preferred = (time and time.is_automatic) or info.data.get("ocean") or is_real_ice
        if is_preferred and not scheme.names_a_coupling:
            # It stays unset, so that a study of stable steps can tell it from a choice.
            keys: dict[str, Any] = dict(scheme, coupling="multirate")
            return Scheme.model_construct(scheme.model_fields_set, **keys)
        return scheme

    @property
    def density_ratio(self) -> float | None:
        """ρ/ρw, if the case has an ocean."""
        return self.physics.density / self.ocean.density if self.ocean else None

    def ice_density(self) -> float:
        """ρ in kg/m³. The flow needs only ρg, but heat and water need a true density."""
        if density := in_kg_per_m3(self.physics.density):
            return density
        raise InputError(f"physics.density: {_NOT_ICE}")

    @property
    def conserves(self) -> bool:
        """Whether the surface moves by the conservative transport, and not by Galerkin's."""
        if self.scheme.transport == "auto":
            is_bounded = self.geometry.minimum_thickness or self.boundary.has_outflow
            return bool(is_bounded) or self.scheme.coupling == "multirate"
        return self.scheme.transport == "conservative"

    @property
    def warnings(self) -> list[str]:
        """Messages about values that are valid but implausible."""
        return [
            doubt if isinstance(doubt, str) else doubt.warning(doubt.key in self._spelling.bare)
            for doubt in plausibility.doubts_on(self)
        ]

    def doubts(self) -> Iterator[str | Unlikely]:
        yield from self.output.doubts_within(self.time)
        if self.temperature.kind != "none" and self.physics.rate_factor != Physics().rate_factor:
            yield "physics.rate_factor is not used, as the temperature sets it. See enhancement."
        if not self.ocean:
            return
        # Whether a high sea is too high depends on the geometry, so it is judged with the mesh.
        level, in_data = self.ocean.sea_level, getattr(self.geometry, "sea_level", 0)
        lowest = min(level.values or [0]) if isinstance(level, Series) else level
        if lowest < min(0, in_data - _DEEPEST_FALL):
            yield Unlikely("ocean.sea_level", lowest, "km", "m")
        if in_data and level == 0:
            yield (
                f"geometry.sea_level is {1000 * in_data:g} m, but ocean.sea_level is 0, in the "
                "same heights. To keep the sea where the data has it, set both alike."
            )

    def as_computed(self) -> Self:
        """The same case, as one that nobody typed: its warnings ask about no missing unit."""
        case = self.model_copy()
        case._spelling = _Spelling()
        return case

    def next_output(self, time: float) -> float:
        """The first of `output.times` after this time, or else the end."""
        return min([self.time.end, *(later for later in self.output.times if later > time)])

    @property
    def geometry_files(self) -> list[Path]:
        """Those that the mesh is made from, with their sidecar files."""
        return self.geometry.paths if isinstance(self.geometry, DataFile) else []

    @property
    def data_files(self) -> list[Path]:
        """Every file that the case reads, with sidecar files and plugins."""
        sidecars = map(with_sidecars, named_files(self.model_copy(update={"geometry": None})))
        return list(dict.fromkeys(chain(self.geometry_files, *sidecars)))

    @property
    def data_columns(self) -> dict[str, str]:
        """The name of the data file's column for each field that is read from one."""
        columns = {role: value_of(self, key) for role, key in _COLUMN_KEYS.items()}
        if not isinstance(self.mass_balance, ColumnBalance):  # A plugin's `column` is its own.
            del columns["mass_balance"]
        return {role: column for role, column in columns.items() if column}

    @property
    def wants_a_grid(self) -> bool:
        """Whether 3D data needs a structured mesh, so that its periodic sides match."""
        return isinstance(self.geometry, DataFile) and self.boundary.sides == "periodic"

    @property
    def is_cut(self) -> bool:
        """Whether the ice of its data is cut from a larger sheet, and so has no margin."""
        return isinstance(self.geometry, DataFile) and self.boundary.sides == "inflow"

    @property
    def refining_speeds(self) -> SurfaceSpeed | None:
        """The observed speeds, if the mesh depends on them."""
        is_by_speed = self.mesh.boxes != self.mesh.refine
        return self.calibration.surface_speed if is_by_speed and self.calibration else None

    @property
    def follows_line(self) -> bool:
        """Whether the mesh follows the grounding line."""
        return bool(self.ocean) and self.mesh.follow_grounding_line

    @property
    def is_surely_3d(self) -> bool:
        """Whether the config alone shows that the case is 3D. A text file may be 2D or 3D."""
        if not isinstance(self.geometry, DataFile):
            return isinstance(self.geometry, Vialov) or len(self.geometry.sides) == 2
        return self.geometry.is_surely_3d

    @property
    def estimated_cells(self) -> int:
        """The number of cells, estimated without reading data. Meshing checks the true one."""
        nx = self.mesh.nx or 100
        if isinstance(self.geometry, Vialov):
            return 6 * nx * self.mesh.sectors * self.mesh.nz
        if isinstance(self.geometry, Rectangular):
            sides = self.geometry.sides
            return (len(sides) + 1) * self.mesh.footprint_cells(sides) * self.mesh.nz
        return (3 * nx * nx if self.is_surely_3d else 2 * nx) * self.mesh.nz

    @property
    def mesh_size(self) -> MeshSize:
        """The size of the mesh, estimated without reading data."""
        return self.mesh.size_of(self.estimated_cells, 3 if self.is_surely_3d else 2, self.geometry)

    def size_on(self, footprint_cells: tuple[int, ...]) -> MeshSize:
        """The largest size that the mesh may get, from the shape of the footprint's cells."""
        count, corners = footprint_cells
        count = self.mesh.most_cells(count, corners) if self.follows_line else count
        return self.mesh.size_of(count * corners * self.mesh.nz, corners, self.geometry)

    @check
    def _can_be_meshed(self) -> None:
        geometry, mesh = self.geometry, self.mesh
        if mesh.size and not isinstance(geometry, DataFile | Mismip):
            raise refusal(
                "mesh.size", "is for a geometry from a file, and for mismip. Give nx in its place."
            )
        if mesh.size and isinstance(geometry, Mismip) and mesh.size > geometry.sides[0] / 3:
            raise refusal(
                "mesh.size",
                f"is {mesh.size:g} km, and the bed is {geometry.sides[0]:g} km long. "
                f"If metres are meant, write `{mesh.size:g} m`.",
            )
        if not mesh.refine:
            return
        if mesh.boxes != mesh.refine and not self.refining_speeds:
            raise refusal("mesh.refine", "`faster_than` needs calibration.surface_speed.")
        if isinstance(geometry, Vialov):
            raise refusal("mesh.refine", "is not for the Vialov disc. Use nx, sectors and grading.")
        if self.boundary.sides == "periodic" and self.is_surely_3d:
            raise refusal("mesh.refine", NOT_PERIODIC)
        if isinstance(geometry, Rectangular) and (fault := mesh.sizes(geometry.sides).fault()):
            raise refusal(*fault)

    @check
    def _consistent(self) -> None:
        if not isinstance(self.geometry, DataFile) and self.data_columns:
            key = _COLUMN_KEYS[next(iter(self.data_columns))]
            raise refusal(key, "needs a geometry from a file. Give one value in its place.")
        for key, value, _ in keys_of(self):
            # A climate is checked once its projection has been joined to it.
            span = isinstance(value, Series) and not isinstance(value, ClimateSeries) and value.span
            if span and (cause := coverage_error(*span, self.time.start, self.time.end)):
                raise refusal(key, cause)
        if self.calibration:
            refuse_unless_fittable(self.calibration, self)
        if self.temperature.kind != "none" and self.physics.glen_exponent != 3:
            raise refusal("physics.glen_exponent", "must be 3 with a temperature.")
        has_balances = self.calibration and self.calibration.has_balances
        needs_density = self.temperature.kind == "evolving" or self.output.annual or has_balances
        if needs_density and not in_kg_per_m3(self.physics.density):
            raise refusal("physics.density", _NOT_ICE)
        if self.output.annual and self.time.duration > MAX_YEARS:
            raise refusal(
                "output.annual",
                f"would have {self.time.duration:.3g} rows; the limit is {MAX_YEARS:,}. "
                "Leave it out, or shorten the run.",
            )
        if self.boundary.has_outflow and not self.conserves:
            raise refusal(
                "scheme.transport",
                "galerkin has neither inflow nor outflow sides. Leave this key out.",
            )
        if self.boundary.sides == "periodic":
            if isinstance(self.geometry, Vialov):
                raise refusal(
                    "boundary.sides", "periodic is for flowlines and rectangles. Choose free_slip."
                )
            if getattr(self.geometry, "outline", None) or getattr(self.geometry, "buffer", None):
                raise refusal(
                    "boundary.sides",
                    "periodic takes neither an outline nor a buffer. Leave those out.",
                )
            if self.mesh.nx and self.mesh.nx < 3:
                raise refusal("mesh.nx", "must be at least 3 with periodic sides.")
        if cause := why_too_large(self.mesh_size):
            raise refusal("mesh", cause)

    @check
    def _can_float(self) -> None:
        for key in _MARINE_KEYS:
            if self.ocean is False and getattr(self.geometry, key, None):
                raise refusal(
                    f"geometry.{key}", "is for floating ice. Leave out this key, or `ocean: false`."
                )
        if not self.ocean:
            return
        if not self.physics.density < self.ocean.density < 2 * self.physics.density:
            ice, water = (one.density / KG_PER_M3 for one in (self.physics, self.ocean))
            fault = "so no ice would float" if water <= ice else "which is too far apart"
            raise refusal(
                "ocean.density",
                f"is {water:.4g} kg/m3 and the ice's is {ice:.4g}, {fault}. Sea water has about "
                f"1028 kg/m3, and ice, in physics.density, about 917. Correct it, or {_STAY_DRY}.",
            )
        if self.scheme.base_coupling not in ("multirate", "fssa"):
            raise refusal(
                "scheme.coupling",
                f"{self.scheme.coupling} cannot step floating ice. "
                f"Choose multirate or fssa, or {_STAY_DRY}.",
            )
        for key, value in (("transport", "galerkin"), ("euler", "backward")):
            if getattr(self.scheme, key) == value:
                raise refusal(
                    f"scheme.{key}",
                    f"{value} cannot step floating ice. Leave this key out, or {_STAY_DRY}.",
                )

    @model_validator(mode="wrap")
    @classmethod
    def _default_ocean(cls, data: Any, read: ValidatorFunctionWrapHandler) -> Any:
        """Where the keys show a sea. That of a data file shows only once the file is read."""
        case = read(data)
        if not isinstance(data, dict):
            return case
        shape, is_level = case.geometry, case.boundary.sides != "periodic"
        is_marine = (
            isinstance(shape, Mismip)
            or (isinstance(shape, Slab) and shape.floats(case.physics.density / SEA_WATER_DENSITY))
            or any(getattr(shape, key, None) for key in _MARINE_KEYS)
        )
        if case.ocean is None and is_marine and is_level:
            case = read(data | {"ocean": {"sea_level": getattr(shape, "sea_level", 0)}})
        case._spelling = _Spelling(plausibility.bare_keys(data))
        return case

    @model_validator(mode="wrap")
    @classmethod
    def _import_plugins(cls, data: Any, read: ValidatorFunctionWrapHandler) -> Any:
        listed = as_list(data.get("plugins", [])) if isinstance(data, dict) else []
        if not isinstance(listed, list) or not all(isinstance(one, str | Path) for one in listed):
            raise refusal("plugins", "should list Python files, as in `[my_laws.py]`.")
        with with_plugins([Path(one) for one in listed]):
            return read(data)


def load_case(path: str | Path) -> Case:
    """Read and check a case file. Raises `InputError`."""
    document = read_document(Path(path))
    if is_study(document):
        raise InputError(f"{path}: is a study, not a case. Give it to snakemake as --configfile.")
    return validate(Case, document, lambda key: f"{path}: {key}")
