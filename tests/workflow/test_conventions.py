"""The ways in which a user of Snakemake starts a workflow."""

import re
import shutil

import pytest
from cases import THIN
from commands import SNAKEMAKE, call, write_yaml

from fssa.cli import main

CASE = THIN | {"geometry": {"kind": "file", "path": "line.csv"}, "time": {"dt": 100, "end": 200}}
STUDY = {"defaults": CASE, "experiments": {"melt": {"kind": "evolution"}}}
MODULE = """
{}

rule own:
    input: "results/{}/tables/melt.csv"
    output: "copy.csv"
    shell: "cp {{input}} {{output}}"

module fssa:
    snakefile: "{}"
    config: {}

use rule * from fssa as fssa_*
"""


@pytest.fixture
def folder(tmp_path):
    main(["init", str(tmp_path / "study")])
    config = tmp_path / "study" / "config"
    (config / "line.csv").write_text("x_km,bed_m,surface_m\n0,0,1100\n100,0,900\n")
    write_yaml(config / "mine.yaml", STUDY)
    write_yaml(config / "config.yaml", {"extends": "mine.yaml", "name": "usual"})
    return tmp_path / "study"


def tables(*arguments, cwd, **options):
    said = call(*SNAKEMAKE, "--dry-run", *arguments, cwd=cwd, **options)
    return sorted(set(re.findall(r"Writing results/(.*)/tables/(\w+)\.csv", said)))


def test_init_copies_no_rules_and_overwrites_nothing(folder, capsys):
    assert sorted(path.name for path in (folder / "workflow").iterdir()) == [
        "Snakefile",
        "profiles",
    ]
    assert main(["init", str(folder)]) == 2
    assert "already has Snakefile" in capsys.readouterr().err


def test_either_snakefile(folder):
    assert (folder / "workflow" / "Snakefile").read_text() == (folder / "Snakefile").read_text()
    assert tables("-s", "workflow/Snakefile", cwd=folder) == [("usual", "melt")]


@pytest.mark.parametrize(
    "naming", [["--config", "study=config/mine.yaml"], ["--configfile", "config/mine.yaml"]]
)
def test_a_relative_study_with_another_working_directory(naming, folder, tmp_path):
    assert tables("--directory", tmp_path / "work", *naming, cwd=folder) == [("mine", "melt")]


def test_a_relative_study_beside_the_user(folder):
    options = ["-s", "../Snakefile", "--directory", "../../work", "--config", "study=mine.yaml"]
    here = folder / "config"
    assert tables(*options, cwd=here, env={"PWD": str(here)}) == [("mine", "melt")]


def test_a_relative_study_that_could_be_two_files_is_refused(folder, tmp_path):
    shutil.copytree(folder / "config", tmp_path / "config")
    options = ["-s", "study/Snakefile", "--directory", "work", "--config", "study=config/mine.yaml"]
    said = call(*SNAKEMAKE, "-n", *options, cwd=tmp_path, env={"PWD": str(tmp_path)}, status=2)
    assert said.count("config/mine.yaml") == 2


def test_a_profile_names_the_study_and_the_command_line_adds_to_it(folder):
    (folder / "profile").mkdir()
    write_yaml(folder / "profile" / "config.v8+.yaml", {"configfile": "config/mine.yaml"})
    more = ["--config", "experiments={more: {kind: evolution}}", "name=other"]
    assert tables("--profile", "profile", "all", *more, cwd=folder) == [
        ("other", "melt"),
        ("other", "more"),
    ]


@pytest.mark.parametrize(
    ("head", "config", "name", "options"),
    [
        ("", '{"study": "config/mine.yaml"}', "mine", []),
        ('configfile: "config/mine.yaml"', "config", "mine", []),
        ("", 'config["ice"]', "inner", ["--configfile", "outer.yaml"]),
    ],
)
def test_as_a_module(head, config, name, options, folder):
    write_yaml(folder / "outer.yaml", {"ice": {"extends": "config/mine.yaml", "name": "inner"}})
    (folder / "Snakefile").write_text(MODULE.format(head, name, "workflow/Snakefile", config))
    assert tables(*options, cwd=folder) == [(name, "melt")]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [("deep.yaml", "a: " + "[" * 600 + "]" * 600, "deep.yaml: "), ("results", "", "results")],
    ids=["deep", "blocked"],
)
def test_one_line_for_what_cannot_be_read_or_written(name, text, cause, folder):
    (folder / name).write_text(text)
    study = name if name.endswith(".yaml") else "config/mine.yaml"
    said = call(*SNAKEMAKE, "--cores", 1, "--config", f"study={study}", cwd=folder, status=2)
    assert cause in said.splitlines()[-1]
    assert "Traceback" not in said


def test_odd_names_and_a_spin_up_on_a_copy_of_the_data(folder):
    """Snakemake would take <b> for a path variable."""
    shutil.copy(folder / "config" / "line.csv", folder / "config" / "<b>.csv")
    spin_up = {"geometry": {"path": "<b>.csv"}, "time": {"end": 100}}
    study = {"extends": "mine.yaml", "experiments": {"melt": {"spin_up": spin_up}}}
    write_yaml(folder / "config" / "a<b>.yaml", study)
    assert tables("--configfile", "config/a<b>.yaml", cwd=folder) == [("a_b_", "melt")]
