"""Which linear solver a mesh gets, how large it may be, and how much memory a run on it needs."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from fssa.errors import InputError

MAX_CELLS = 50_000_000
_LARGEST_INDEX = 2**31 - 1

# Fitted to the peak memory of solves, as docs/clusters.md says; by dimension and element.
_MATRIX_ENTRIES = {(2, "taylor_hood"): 134, (2, "gls"): 32, (3, "taylor_hood"): 400, (3, "gls"): 40}
_ASSEMBLY_KB = {(2, "taylor_hood"): 14, (2, "gls"): 3.3, (3, "taylor_hood"): 35, (3, "gls"): 2.3}
_KB_PER_FACTOR_ENTRY = 0.01
_MB_PER_PROCESS = 170
_SHARE_THAT_EVERY_RANK_HOLDS = 0.1


def default_element(dimension: int) -> str:
    """The paper's: Taylor-Hood on a flowline, and the cheaper stabilised P1-P1 in 3D."""
    return "gls" if dimension == 3 else "taylor_hood"


@dataclass(frozen=True)
class MeshSize:
    """What the cost of a solve depends on."""

    cells: float
    """Triangles in 2D, tetrahedra in 3D."""
    dimension: int
    """Of the ice: 2 for a flowline."""
    layers: int
    element: str | None = None
    has_margin: bool = False

    @property
    def kind(self) -> tuple[int, str]:
        """The dimension and the element."""
        return self.dimension, self.element or default_element(self.dimension)

    def solver(self, ranks: int) -> str:
        """The fastest linear solver that can be relied on."""
        if self.dimension == 2:
            return "skyline" if ranks == 1 and self.layers <= 20 else "mumps"
        if self.kind[1] != "gls":
            return "mumps"
        # Column blocks cost more with each layer, but at a margin nothing less converges.
        return "column_blocks" if self.has_margin or self.layers <= 5 else "node_blocks"

    def _factor_entries(self, ranks: int) -> float:
        """The entries of the matrix's factors, per cell."""
        is_linear = self.kind[1] == "gls"
        if self.dimension == 2:
            banded, dissected = 70 + 42 * self.layers, 200 * math.log2(self.layers + 1)
            return min(banded, dissected) / (4 if is_linear else 1)
        if self.solver(ranks) == "column_blocks":
            return 35 * (self.layers + 1) ** 2 / self.layers
        if self.solver(ranks) == "node_blocks":
            return 95
        columns = max(self.cells / (6 * self.layers), 2)
        return 100 * (self.layers + 1) * math.log2(columns)

    def most_cells(self, ranks: int) -> int:
        """PETSc counts a rank's entries in 32 bits: of the matrix, and of factors of its own."""
        in_factors = self._factor_entries(ranks) if self.solver(ranks).endswith("blocks") else 0
        entries = max(_MATRIX_ENTRIES[self.kind], in_factors)
        return min(MAX_CELLS, int(ranks * _LARGEST_INDEX / entries))

    def memory_mb(self, ranks: int = 1) -> float:
        """The peak, over all ranks together."""
        per_cell = _ASSEMBLY_KB[self.kind] + _KB_PER_FACTOR_ENTRY * self._factor_entries(ranks)
        copies = 1 + _SHARE_THAT_EVERY_RANK_HOLDS * (ranks - 1)
        return _MB_PER_PROCESS * ranks + copies * per_cell * self.cells / 1000


@dataclass(frozen=True)
class Machine:
    """The ranks of a run, in all and on this node, and the memory that they have."""

    ranks: int = 1
    ranks_here: int = 1
    memory_mb: float = math.inf
    """For the ranks on this node."""

    @classmethod
    def here(cls, ranks: int = 1, ranks_here: int | None = None) -> "Machine":
        """With the memory that this process may use, or that FSSA_MEMORY_GB states."""
        return cls(ranks, ranks_here or ranks, _memory_mb(ranks_here or ranks))


def _control_group_limits() -> Iterator[int]:
    """What a container or a scheduler allows, in bytes."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controllers)
            for folder in (Path(group), *Path(group).parents) if name else ():
                with suppress(OSError, ValueError):
                    yield int(Path(f"/sys/fs/cgroup/{controllers}/{folder}/{name}").read_text())


def _memory_mb(processes: int) -> float:
    if stated := os.environ.get("FSSA_MEMORY_GB"):
        try:
            return 1000 * float(stated)
        except ValueError:
            raise InputError(f"FSSA_MEMORY_GB: should be a number, not {stated!r}.") from None
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_control_group_limits()]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(address_space * processes)
    return min(limits) / 1e6


_machine: ContextVar[Machine | None] = ContextVar("machine", default=None)


@contextmanager
def meshing_for(machine: Machine | None) -> Iterator[None]:
    """Within this block, `refuse_if_too_large` also checks that a mesh fits this machine."""
    token = _machine.set(machine)
    try:
        yield
    finally:
        _machine.reset(token)


def _gigabytes(megabytes: float) -> str:
    return f"{megabytes / 1000:,.0f} GB" if 1e4 <= megabytes < 1e12 else f"{megabytes / 1e3:.2g} GB"


def why_too_large(size: MeshSize, machine: Machine | None = None) -> str | None:
    """Why the mesh is too large, for any machine or for this one, as the text after "mesh: "."""
    ranks = machine.ranks if machine else 1
    cells = f"{size.cells:,.0f}" if size.cells < 1e15 else f"{size.cells:.3g}"
    has, needed = f"has {cells} cells", size.memory_mb(ranks)
    need = f"would need about {_gigabytes(needed)} of memory"
    if size.cells > MAX_CELLS:
        return f"{has}; the limit is {MAX_CELLS:,}. It {need}. Make it coarser."
    if machine is None:
        return None
    if size.cells > size.most_cells(ranks):
        on = f"{ranks} ranks" if ranks > 1 else "one rank"
        cure = "Make it coarser, or use more ranks."
        return f"{has}; the limit is {size.most_cells(ranks):,} on {on}. It {need}. {cure}"
    if (share := needed * machine.ranks_here / ranks) > machine.memory_mb:
        return (
            f"{has} and would need about {_gigabytes(share)} of memory on this machine, "
            f"which offers {_gigabytes(machine.memory_mb)}. Make it coarser, or use more nodes."
        )
    return None


def refuse_if_too_large(size: MeshSize, machine: Machine | None = None, hint: str = "") -> None:
    """For this machine, or else that of `meshing_for`, or else for any."""
    if cause := why_too_large(size, machine or _machine.get()):
        raise InputError(f"mesh: {cause} {hint}".rstrip())
