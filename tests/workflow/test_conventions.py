"""The ways in which a user of Snakemake starts a workflow."""

import re
import shutil

import pandas as pd
import pytest
from cases import THIN
from commands import ROOT, SNAKEMAKE, call, write_yaml

from fssa.workflow.scaffold import lay_out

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
    lay_out(tmp_path / "study")
    config = tmp_path / "study" / "config"
    (config / "line.csv").write_text("x_km,bed_m,surface_m\n0,0,1100\n100,0,900\n")
    write_yaml(config / "mine.yaml", STUDY)
    write_yaml(config / "config.yaml", {"extends": "mine.yaml", "name": "usual"})
    return tmp_path / "study"


def tables(*arguments, cwd, **options):
    said = call(*SNAKEMAKE, "--dry-run", *arguments, cwd=cwd, **options)
    return sorted(set(re.findall(r"Writing results/(.*)/tables/(\w+)\.csv", said)))


def test_only_the_documented_interface_of_snakemake_is_used():
    code = "\n".join(
        path.read_text()
        for pattern in ("src/**/*.py", "src/**/*.smk", "Snakefile", "workflow/Snakefile")
        for path in ROOT.glob(pattern)
    )
    code = re.sub(r"fssa\.workflow|\"\"\"(?s:.*?)\"\"\"|\".*?\"|#.*", "", code)
    # The object `workflow` is never kept or passed on. Old Snakefiles hand it to two functions.
    uses = re.findall(r"\b_?workflow\b(\.\w+|: Any|)", code)
    assert set(uses) == {".basedir", ": Any"}
    imports = set(re.findall(r"(?m)^ *(?:from|import) (snakemake.*)", code))
    assert imports == {
        "snakemake.io import ancient",
        "snakemake.utils import min_version",
        "snakemake.utils import update_config",
    }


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


def test_a_profile_names_the_study_and_the_command_line_adds_to_it(folder):
    (folder / "profile").mkdir()
    write_yaml(folder / "profile" / "config.yaml", {"configfile": "config/mine.yaml"})
    more = "experiments={more: {kind: evolution}}"
    found = tables("--profile", "profile", "--config", more, "name=other", cwd=folder)
    assert found == [("other", "melt"), ("other", "more")]


@pytest.mark.parametrize(
    ("head", "config", "name", "options"),
    [
        ("", '{"study": "config/mine.yaml"}', "mine", []),
        ('configfile: "config/mine.yaml"', "config", "mine", []),
        ("", "config", "mine", ["--configfile", "config/mine.yaml"]),
        ("", 'config["ice"]', "inner", ["--configfile", "outer.yaml"]),
    ],
)
def test_as_a_module(head, config, name, options, folder):
    write_yaml(folder / "outer.yaml", {"ice": {"extends": "config/mine.yaml", "name": "inner"}})
    (folder / "Snakefile").write_text(MODULE.format(head, name, "workflow/Snakefile", config))
    if name == "mine":
        assert tables(*options, cwd=folder) == [(name, "melt")]
    else:
        call(*SNAKEMAKE, "--cores", 1, *options, cwd=folder)
        assert pd.read_csv(folder / "copy.csv")["t_yr"][0] == 200


def test_a_spin_up_may_name_a_copy_of_the_data(folder):
    shutil.copy(folder / "config" / "line.csv", folder / "config" / "copy.csv")
    spin_up = {"geometry": {"path": "copy.csv"}, "time": {"end": 100}}
    experiments = {"melt": {"spin_up": spin_up}}
    write_yaml(
        folder / "config" / "config.yaml", {"extends": "mine.yaml", "experiments": experiments}
    )
    assert tables(cwd=folder) == [("config", "melt")]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [("deep.yaml", "a: " + "[" * 5000 + "]" * 5000, "deep.yaml: "), ("results", "", "results")],
    ids=["deep", "blocked"],
)
def test_one_line_for_what_cannot_be_read_or_written(name, text, cause, folder):
    (folder / name).write_text(text)
    study = name if name.endswith(".yaml") else "config/mine.yaml"
    said = call(*SNAKEMAKE, "--cores", 1, "--config", f"study={study}", cwd=folder, status=2)
    assert cause in said.splitlines()[-1]
    assert "Traceback" not in said


def test_a_name_that_snakemake_would_take_for_a_path_variable(folder):
    shutil.copy(folder / "config" / "mine.yaml", folder / "config" / "a<b>.yaml")
    assert tables("--configfile", "config/a<b>.yaml", cwd=folder) == [("a_b_", "melt")]
