"""The manual's snippets are valid, and its links and source paths exist."""

import re
import shutil

import pytest
from commands import ROOT

from fssa import load_case
from fssa.cli import main
from fssa.config.documents import is_study, read_document
from fssa.study.plan import load_plan

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    texts = (page.read_text(encoding="utf-8") for page in PAGES)
    return [block for text in texts for block in re.findall(rf"(?s)```{language}\n(.*?)```", text)]


# A Python block that names its file is a plugin, which tests/laws/ runs.
PLUGINS = {block.split()[1]: block for block in blocks("python") if block.startswith("# ")}
SCRIPTS = [block for block in blocks("python") if block not in PLUGINS.values()]


@pytest.mark.parametrize("snippet", blocks("yaml"), ids=lambda snippet: snippet.split()[1])
def test_config_snippets(snippet, tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    for name, code in PLUGINS.items():
        (tmp_path / name).write_text(code, encoding="utf-8")
    path = tmp_path / snippet.split()[1]
    path.write_text(snippet, encoding="utf-8")
    named = re.findall(r"(?:path|outline|bed|surface|thickness): ([\w-][\w.-]*\.[a-z]+)\b", snippet)
    downloads = [name for name in named if not (path.parent / name).exists()]
    for name in downloads:
        (path.parent / name).touch()
    if not downloads:
        assert main(["check", str(path)]) == 0
    elif is_study(read_document(path)):
        assert load_plan([path]).jobs
    else:
        assert load_case(path).warnings == []


@pytest.mark.parametrize("snippet", SCRIPTS, ids=lambda _: "api")
def test_python_snippets(snippet, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(snippet, {})
    assert capsys.readouterr().out.startswith("completed")


def prose(page):
    """The page without its code blocks, whose comments look like headings."""
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """The anchors that GitHub gives to the page's headings."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def link_resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))
    assert [link for link in links if not link_resolves(page, link)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_source_paths(page):
    paths = re.findall(r"[\w/.-]+\.(?:py|smk|sh)\b", prose(page) + "".join(blocks("sh")))
    roots = [ROOT, ROOT / "src" / "fssa", ROOT / "tests"]
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []


def test_readme_lists_every_page():
    readme = prose(ROOT / "README.md")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
