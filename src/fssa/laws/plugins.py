"""Users' files of laws: their import, which of their laws a case sees, and their failures."""

import inspect
import sys
import traceback
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from pydantic import (
    ValidationError,
)

from fssa.config.fields import refusal
from fssa.errors import InputError


class Plugin(NamedTuple):
    """A user's file of laws. An edited file is another plugin."""

    path: Path
    source: bytes


# The classes by plugin, and then by key and kind. None has the shipped ones, and a script's.
REGISTERED: dict[Plugin | None, dict[tuple[str, str], Any]] = defaultdict(dict)
_listed: ContextVar[tuple[Plugin, ...]] = ContextVar("listed", default=())


@contextmanager
def blaming(file: str, line: int | None = None, advice: str = "") -> Iterator[None]:
    """Turn a failure of the user's code into an `InputError` with its last line in `file`."""
    try:
        yield
    except ValidationError:
        raise
    except (Exception, SystemExit) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        for frame in traceback.extract_tb(error.__traceback__):
            line = frame.lineno if frame.filename == file else line
        if isinstance(error, SyntaxError) and error.filename == file:
            line, cause = error.lineno, error.msg
        if not isinstance(error, InputError):
            cause = f"{type(error).__name__}: {cause}"
            cause += advice if isinstance(error, TypeError | ValueError) else ""
        raise InputError(f"{file}: {f'line {line}: ' if line else ''}{cause}.") from error


@cache
def _imported(plugin: Plugin) -> None:
    """Run the file as a module of its own. Python's import would keep an old version by name."""
    file = str(plugin.path)
    module = ModuleType(f"fssa_plugin_{sha256(repr(plugin).encode()).hexdigest()[:16]}")
    vars(module).update(__file__=file, __plugin__=plugin)
    sys.modules[module.__name__], REGISTERED[plugin] = module, {}
    with blaming(file):
        exec(compile(plugin.source, file, "exec", dont_inherit=True), vars(module))
        for law in REGISTERED[plugin].values():
            law.model_rebuild()
    for law in vars(module).values():
        is_own_law = inspect.isclass(law) and getattr(law, "plugin", None) == plugin
        if is_own_law and "kind" not in vars(law) and not law.__subclasses__():
            raise InputError(
                f"{file}: line {inspect.getsourcelines(law)[1]}: {law.__name__} has no kind. "
                'Add one, as `kind = "mine"`.'
            )
    if not REGISTERED[plugin]:
        raise InputError(
            f"{file}: defines no law. It needs a subclass of fssa.SlidingLaw, fssa.MassBalance, "
            "fssa.BasalMelt or fssa.Stabilisation."
        )


def blank_law(plugin: Plugin | None, case_key: str, kind: str) -> Any:
    """An instance for pickle to fill, in a process that may not have imported the plugin."""
    if plugin:
        _imported(plugin)
    return object.__new__(REGISTERED[plugin][case_key, kind])


@contextmanager
def with_plugins(paths: list[Path]) -> Iterator[None]:
    """Import these files. Within this context, and only there, a case can choose their laws."""
    plugins, owners = [], dict[tuple[str, str], Path]()
    for path in {path.resolve(): path for path in paths}.values():
        try:
            plugins.append(Plugin(path, path.read_bytes()))
            _imported(plugins[-1])
        except OSError as error:
            raise refusal(
                "plugins",
                f"{path}: cannot be read: {error.strerror}. Paths are relative to the config file.",
            ) from None
        except (InputError, ValidationError) as error:
            raise refusal("plugins", f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
        for name in REGISTERED[plugins[-1]]:
            if (first := owners.setdefault(name, path)) != path:
                raise refusal("plugins", f'{first} and {path} both have the kind "{name[1]}".')
    token = _listed.set(tuple(plugins))
    try:
        yield
    finally:
        _listed.reset(token)


def visible_laws(case_key: str) -> dict[str, Any]:
    """The classes that this key can choose now, by kind."""
    return {
        kind: law
        for plugin in (None, *_listed.get())
        for (key, kind), law in REGISTERED[plugin].items()
        if key == case_key
    }
