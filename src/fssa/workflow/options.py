"""The few options of Snakemake's that a study must know of.

Snakemake documents no way for a Snakefile to ask for them. So they are read from where the user
gives them: the command line, and then the profiles.
"""

import argparse
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

# Each option's long name, with its other spellings.
_SPELLINGS = {
    "config": ["-C"],
    "configfile": ["--configfiles"],
    "default-resources": ["--default-res"],
    "executor": ["-e"],
    "profile": [],
    "set-resources": [],
    "snakefile": ["-s"],
    "software-deployment-method": ["--deployment-method", "--deployment", "--sdm"],
    "target-jobs": [],
    "use-conda": [],
    "workflow-profile": [],
}


@dataclass(frozen=True)
class Options:
    given: dict[str, list[str]]
    """The words after each option that is given."""
    folders: list[Path]
    """Where a relative path may start: where the user is, and where `--directory` leads."""

    def words(self, name: str) -> list[str]:
        return self.given.get(name, [])

    def pairs(self, name: str) -> dict[str, str]:
        return dict(word.partition("=")[::2] for word in self.words(name))

    @property
    def is_on_cluster(self) -> bool:
        return bool(set(self.words("executor")) - {"local", "dryrun", "touch"})

    @property
    def uses_conda(self) -> bool:
        return "use-conda" in self.given or "conda" in self.words("software-deployment-method")

    @property
    def is_submitted_job(self) -> bool:
        """Whether this is the Snakemake that a cluster starts for one job, or for a group."""
        return "target-jobs" in self.given


def read_options(project: Path) -> Options:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for name, others in _SPELLINGS.items():
        parser.add_argument(f"--{name}", *others, dest=name, nargs="*", action="extend")
    typed = vars(parser.parse_known_args(sys.argv[1:])[0])
    typed = {name: words for name, words in typed.items() if words is not None}
    # Without --snakefile, Snakemake found the Snakefile where the user is.
    start = Path(os.environ.get("PWD", ".")) if "snakefile" in typed else project
    folders = [start, Path.cwd(), project]

    profiles = [*typed.get("profile", [os.environ.get("SNAKEMAKE_PROFILE", "none")])]
    profiles += typed.get("workflow-profile", ["profiles/default"])
    given: dict[str, list[str]] = {}
    for profile in profiles:
        given |= _profile(profile, folders)
    # Snakemake drops a profile's default resources if any are typed. The rules restore them.
    defaults = [*given.get("default-resources", []), *typed.get("default-resources", [])]
    return Options(given | typed | {"default-resources": defaults}, folders)


def _profile(name: str, folders: list[Path]) -> dict[str, list[str]]:
    home = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    for folder in (*folders, home / "snakemake", Path("/etc/xdg/snakemake")):
        files = [folder / name] if os.path.isfile(folder / name) else (folder / name).glob("*.yaml")
        for file in sorted(files, reverse=True):
            if file == folder / name or re.match(r"(config|profile)\.", file.name):
                keys = yaml.safe_load(file.read_bytes()) or {}
                return {
                    option: _words(keys[spelling])
                    for option, others in _SPELLINGS.items()
                    for spelling in (option, *(other.lstrip("-") for other in others))
                    if keys.get(spelling)
                }
    return {}


def _words(value: Any) -> list[str]:
    """A profile's value, as it would be typed."""
    if isinstance(value, dict):
        return [f"{key}={item}" for key, item in value.items()]
    return list(map(str, value)) if isinstance(value, list) else [str(value)]
