"""Copies a study's results to the folder that is kept under version control."""

import base64
import shutil
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from fssa.runtime.files import read_json

MAIN_STUDY = "paper"


def publish_study(results: Path) -> None:
    """The paper goes to results/published/, and any other study to studies/NAME/ in there."""
    published = results.parent / "published"
    target = published if results.name == MAIN_STUDY else published / "studies" / results.name
    origin = read_json(results / "provenance.json")
    # By name, since the folders may still hold results of experiments that the study has dropped.
    files = [
        f"tables/{name}.{suffix}" for name in origin["tables"] for suffix in ("csv", "md", "tex")
    ]
    files += [f"figures/{name}.png" for name in origin["experiments"]]
    for folder in ("tables", "figures"):
        shutil.rmtree(target / folder, ignore_errors=True)
        (target / folder).mkdir(parents=True)
    for file in (*files, "provenance.json"):
        shutil.copyfile(results / file, target / file)
    # The figures lie beside the published report, so it need not hold them too.
    page = (results / "report.html").read_bytes()
    for figure in (target / "figures").iterdir():
        embedded = b"data:image/png;base64," + base64.b64encode(figure.read_bytes())
        page = page.replace(embedded, quote(f"figures/{figure.name}").encode())
    (target / "report.html").write_bytes(page)

    measures = {"s": "seconds", "max_rss": "memory_mb"}
    jobs = {
        path.stem: pd.read_csv(path, sep="\t").iloc[0][list(measures)]
        for path in sorted(results.glob("benchmarks/*.tsv"))
    }
    pd.DataFrame(jobs).T.rename(columns=measures).to_csv(target / "jobs.csv", index_label="job")
