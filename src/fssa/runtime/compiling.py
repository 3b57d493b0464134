"""Form compilation that survives parallel jobs and kills."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ufl
from dolfinx import fem

from fssa.runtime.cache import locked_folder
from fssa.runtime.kernels import compiler_flags


@contextmanager
def _cache(name: str) -> Iterator[dict[str, Any]]:
    """Lock a folder of the cache, and remove the bare .c files that a killed FFCx left there."""
    with locked_folder("forms", name) as folder:
        for source in folder.glob("*.c"):
            if not source.with_suffix(".c.cached").exists():
                for leftover in folder.glob(f"{source.stem}.*"):
                    leftover.unlink()
        yield {"cache_dir": folder, "cffi_extra_compile_args": list(compiler_flags())}


def compile_form(form: ufl.Form) -> Any:
    """`fem.form`, through the user's cache."""
    # With a folder for each form, no job waits while another compiles a different one.
    with _cache(form.signature()[:16]) as options:
        return fem.form(form, jit_options=options)


def compile_expression(expression: ufl.core.expr.Expr, points: Any) -> fem.Expression:
    """`fem.Expression`, through the user's cache."""
    with _cache("expressions") as options:
        return fem.Expression(expression, points, jit_options=options)
