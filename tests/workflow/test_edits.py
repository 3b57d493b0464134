"""Random edits of every kind, with Snakemake in between, end in the right table.

FSSA_EDIT_SEEDS=20 tries more sequences.
"""

import os
import random
import shutil
import time

import pandas as pd
import pytest
from commands import ROOT, SNAKEMAKE, call, copy_the_package, write_yaml

import fssa
from fssa.cli import main

TABLE = "results/config/tables/mine.csv"
LONG_AGO = (1e9, 1e9)
# An edit of the solver's code with a known effect: every run is so many times as long.
LONGER = """
_run_job = run_job


def run_job(spec, *more):
    spec["case"]["time"]["end"] *= {}
    _run_job(spec, *more)
"""


class Study:
    def __init__(self, folder, chance):
        self.folder, self.chance = folder, chance
        self.values = {"rate_factor": 100, "height": 1100, "longer": 1, "file": "line.csv"}
        self.history = [dict(self.values)]
        main(["init", str(folder)])
        copy_the_package(folder / "code")
        self.write()

    def case(self, folder=""):
        return {
            "geometry": {"kind": "file", "path": os.path.join(folder, self.values["file"])},
            "mesh": {"nx": 8, "nz": 2},
            "physics": {"rate_factor": self.values["rate_factor"]},
            "time": {"dt": 20, "end": 40},
        }

    def write(self):
        """Each file keeps its size, and looks older than any result."""
        config, code = self.folder / "config", "src/fssa/study/tasks/dispatch.py"
        experiment = {"kind": "evolution", "case": self.case()}
        write_yaml(config / "config.yaml", {"experiments": {"mine": experiment}})
        data = config / self.values["file"]
        data.write_text(f"x_km,bed_m,surface_m\n0,0,{self.values['height']}\n100,0,900\n")
        edited = (ROOT / code).read_text() + LONGER.format(self.values["longer"])
        (self.folder / "code" / code).write_text(edited)
        for path in (config / "config.yaml", data, self.folder / "code" / code):
            os.utime(path, LONG_AGO)

    def change(self, key, choices):
        self.values[key] = self.chance.choice([c for c in choices if c != self.values[key]])
        self.write()

    def edit_a_value(self):
        self.change("rate_factor", [100, 200, 300])

    def edit_the_data(self):
        self.change("height", [1100, 1200, 1300])

    def edit_the_code(self):
        self.change("longer", [1, 2, 3])

    def rename_the_data(self):
        (self.folder / "config" / self.values["file"]).unlink()
        self.change("file", ["line.csv", "{line}.csv", "a $b.csv"])

    def revert(self):
        self.values = dict(self.chance.choice(self.history))
        self.write()

    def scramble_time_stamps(self):
        for path in sorted(self.folder.rglob("*")):
            if path.suffix != ".py" or path.name == "dispatch.py":
                moment = time.time() - self.chance.uniform(0, 1e6)
                os.utime(path, (moment, moment))

    def move(self):
        deeper = self.folder.with_name(f"{self.folder.name}_") / "study"
        deeper.parent.mkdir()
        self.folder = self.folder.rename(deeper)

    def lose_snakemakes_records(self):
        shutil.rmtree(self.folder / ".snakemake", ignore_errors=True)

    def make(self):
        """Whether that took a simulation."""
        env = {"PYTHONPATH": str(self.folder / "code" / "src")}
        self.history.append(dict(self.values))
        return "Simulating" in call(*SNAKEMAKE, TABLE, "--cores", 1, cwd=self.folder, env=env)


EDITS = [
    Study.edit_a_value,
    Study.edit_the_data,
    Study.edit_the_code,
    Study.rename_the_data,
    Study.revert,
    Study.scramble_time_stamps,
    Study.move,
    Study.lose_snakemakes_records,
]


@pytest.mark.parametrize("seed", range(int(os.environ.get("FSSA_EDIT_SEEDS", 1))))
def test_random_edits_end_in_the_right_table(seed, tmp_path):
    chance = random.Random(seed)
    study = Study(tmp_path / "study", chance)
    edits = chance.sample(EDITS, len(EDITS))
    code_behind = {}
    for step in [[], *zip(edits[::2], edits[1::2], strict=True)]:
        for edit in step:
            edit(study)
        values = study.values
        job = values["rate_factor"], values["height"]
        assert study.make() == (code_behind.get(job) != values["longer"]), step
        code_behind[job] = values["longer"]

        case = study.case(study.folder / "config")
        case["time"]["end"] *= values["longer"]
        truth = fssa.run(case, tmp_path / "truth").surface["surface_km"].max()
        thickness = pd.read_csv(study.folder / TABLE)["max_thickness_km"][0]
        assert thickness == pytest.approx(truth, rel=1e-6), step
