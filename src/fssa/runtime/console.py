"""What all commands share: their log, and how a failure ends them."""

import logging
import sys
import time
import traceback
from collections.abc import Callable

from fssa.errors import InputError, SolverError
from fssa.runtime.parallel import launched_rank


def execute(command: Callable[[], object]) -> int:
    """The exit status: 2 for bad input, 1 for a failure, 130 after Ctrl-C."""
    logging.basicConfig(format="%(message)s")
    logging.getLogger("fssa").setLevel(logging.ERROR if launched_rank() else logging.INFO)
    try:
        command()
    except InputError as error:
        return _fail(2, str(error))
    except SolverError as error:
        return _fail(1, f"Failed: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(
            1,
            f"Failed: {place}{error.strerror or error}. Mend that and run the same command again.",
        )
    except MemoryError:
        return _fail(1, "Failed: out of memory. Make the mesh coarser, or use more memory.")
    except KeyboardInterrupt:
        return _fail(130, "Interrupted. The same command goes on from the last checkpoint.")
    except Exception:
        return _fail(1, traceback.format_exc().rstrip())
    return 0


def _fail(status: int, message: str) -> int:
    print(message, file=sys.stderr, flush=True)
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.COMM_WORLD.size > 1:
        # The other ranks may be waiting for this one. First let the launcher pass the message on.
        time.sleep(0.2)
        mpi.COMM_WORLD.Abort(status)
    return status
