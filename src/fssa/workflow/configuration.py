"""Which study Snakemake's `config` stands for.

A study is read from its files where it has any, since its name, its relative paths and the places
in error messages all come from them.
"""

import copy
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from snakemake.utils import update_config

from fssa.study.plan import Plan, load_plan, plan_of_mapping
from fssa.workflow.options import Options


def read_plan(config: Mapping[str, Any], options: Options, project: Path) -> Plan:
    typed = options.pairs("config")
    overrides = {key: _typed_part(config[key], typed[key]) for key in typed if key in config}
    if "study" in config:
        if not options.words("configfile"):
            overrides = dict(config)
        places = [folder / str(config["study"]) for folder in (Path.cwd(), *options.folders)]
        files = [next(filter(os.path.exists, places), places[0])]
        overrides.pop("study", None)
    elif config == overrides and not options.words("configfile"):
        files = [project / "config" / "config.yaml"]
    elif not (files := _files_behind(config, overrides, options)):
        return plan_of_mapping(config)
    return load_plan([Path(os.path.relpath(file)) for file in files], overrides)


def _typed_part(value: Any, typed: Any) -> Any:
    """What `--config` gave of a value, which Snakemake has merged with that of the config file."""
    if not isinstance(value, Mapping):
        return value
    keys = yaml.load(typed, yaml.BaseLoader) if isinstance(typed, str) else typed
    if not isinstance(keys, Mapping):
        return value
    return {key: _typed_part(value[key], keys[key]) for key in keys if key in value}


def _files_behind(
    config: Mapping[str, Any], overrides: dict[str, Any], options: Options
) -> list[Path]:
    """Those of `--configfile`, or the one of a `configfile:` directive, if they give `config`."""
    names = options.words("configfile")
    candidates = [[folder / name for name in names] for folder in options.folders if names]
    candidates += [[file] for at in ("config", ".") for file in sorted(Path(at).glob("*.y*ml"))]
    for files in candidates:
        merged: dict[str, Any] = {}
        for part in (*map(_as_snakemake_reads, files), copy.deepcopy(overrides)):
            update_config(merged, part)
        if all(map(os.path.isfile, files)) and _text(merged) == _text(config):
            return files
    return []


def _text(config: Mapping[str, Any]) -> str:
    """For comparing: nan is not equal to itself."""
    return yaml.dump(dict(config), sort_keys=False)


def _as_snakemake_reads(file: Path) -> dict[str, Any]:
    for load in (json.loads, yaml.safe_load):
        try:
            return dict(load(file.read_bytes()))
        except (OSError, ValueError, TypeError, RecursionError, yaml.YAMLError):
            continue
    return {}
