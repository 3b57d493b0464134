"""Starting MPI."""

import os
import socket
from typing import TYPE_CHECKING

from fssa.errors import InputError

if TYPE_CHECKING:
    from mpi4py import MPI

_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")


def launched_rank() -> int | None:
    """The rank that a launcher gave this process, if one started it. Needs no MPI."""
    return next((int(os.environ[name]) for name in _RANK_VARIABLES if name in os.environ), None)


def world() -> "MPI.Intracomm":
    """Start MPI and PETSc, and return all ranks. Call this before importing dolfinx."""
    # Left alone, MPI listens on every network interface even in a lone process.
    is_ours = launched_rank() is None and "UCX_TLS" not in os.environ
    if is_ours:
        os.environ["UCX_TLS"] = "self"
    from mpi4py import MPI

    from petsc4py import PETSc

    # PETSc would report a plain SIGTERM as a crash.
    PETSc.Sys.popSignalHandler()
    if is_ours:
        del os.environ["UCX_TLS"]
    import dolfinx

    if not dolfinx.__version__.startswith("0.11."):
        raise InputError(f"dolfinx: is version {dolfinx.__version__}. Install 0.11.")
    return MPI.COMM_WORLD


def ranks_on_this_node(comm: "MPI.Intracomm") -> int:
    node = socket.gethostname()
    return comm.allgather(node).count(node)
