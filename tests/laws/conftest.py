import re
from pathlib import Path

import pytest

MANUAL = Path(__file__).parents[2] / "docs" / "plugins.md"


@pytest.fixture
def manual(tmp_path, monkeypatch):
    """Work in a folder that holds the files of docs/plugins.md."""
    for text, name in re.findall(r"```\w+\n(# (\S+)\n.*?)```", MANUAL.read_text(), re.DOTALL):
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path
