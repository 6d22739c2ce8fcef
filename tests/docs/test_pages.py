"""The manual's examples run, and its links lead somewhere. Add `-s` to see what the examples print."""

import re
import shlex
import subprocess
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

from igdb.cli.main import run
from igdb.db.connection import connect

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHOWN_ONLY = {"console", "text", "yaml", "json", "mermaid"}
# A line that needs no shell: quoted text, or else none of the shell's own characters. A comment may follow.
PLAIN_COMMAND = re.compile(r"""^(igdb (?:'[^'\n]*'|"[^"$`\\\n]*"|[^'"$`\\|&;<>*?~(){}\n])*)$""", re.M)


def parse(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def blocks(page):
    return [token for token in parse(page) if token.type == "fence"]


def run_sh(code, _names):
    """Run plain igdb commands in this process, which saves their imports, and what lies between in bash."""
    for i, part in enumerate(PLAIN_COMMAND.split(code.replace("\\\n", ""))):
        if i % 2:
            print(f"$ {part}")
            assert run(shlex.split(part, comments=True)[1:]) == 0, part
        elif part.strip():
            subprocess.run(["bash", "-euo", "pipefail", "-c", part], stdin=subprocess.DEVNULL, check=True)


def run_python(code, names):
    exec(compile(code, "<example>", "exec"), names)


def run_sql(code, _names):
    """An example that finds or changes no row shows nothing, so that fails too."""
    with connect() as conn:
        cursor = conn.execute(code)
        while True:
            assert cursor.rowcount != 0, code
            if not cursor.nextset():
                break


RUNNERS = {"sh": run_sh, "python": run_python, "sql": run_sql}


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@each([page for page in PAGES if any(block.info in RUNNERS for block in blocks(page))])
def test_the_examples_run_in_order(page, new_user):
    names = {"__name__": "__main__"}
    for block in blocks(page):
        if block.info in RUNNERS:
            try:
                RUNNERS[block.info](block.content, names)
            except Exception as error:
                error.add_note(f"In the example at {page}:{block.map[0] + 1}")
                raise


@pytest.mark.parametrize(
    ("language", "code"),
    [
        ("sh", "igdb route Lisbon Lodnon"),
        ("sh", "igdb route Lisbon Lodnon | cat"),
        ("sh", "false\nigdb --version"),
        ("python", "import igdb\nigdb.load('none')"),
        ("sql", "SELECT 1; SELECT FROM igdb.cable WHERE name = 'none'"),
    ],
)
def test_a_broken_example_fails(language, code, new_user):
    with pytest.raises((AssertionError, subprocess.CalledProcessError, ValueError)):
        RUNNERS[language](code, {})


@each(PAGES)
def test_no_example_escapes_under_another_label(page):
    assert {block.info for block in blocks(page)} <= {*RUNNERS, *SHOWN_ONLY}


def anchors(page):
    """Return the anchors that GitHub gives a page's headings."""
    tokens = parse(page)
    titles = [tokens[i + 1].content for i, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    """Return the file and the anchor of each link or picture within the project."""
    spans = [span for token in parse(page) for span in token.children or ()]
    targets = [span.attrs.get("href") or span.attrs.get("src") for span in spans]
    parts = [unquote(target).partition("#") for target in targets if target and "://" not in target]
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in parts]


@each([*PAGES, ROOT / "data/README.md"])
def test_links_resolve(page):
    for path, anchor in links(page):
        assert path.exists(), path
        assert not anchor or anchor in anchors(path), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) - {path for path, _ in links(PAGES[0])} == set()
