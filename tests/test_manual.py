"""The README and the pages of docs/ lead only to files and headings that exist."""

import pkgutil
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def relative_links(page):
    return re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for link in relative_links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_every_link_resolves(page):
    assert broken_links(page) == []


def test_the_readme_leads_to_every_page():
    assert {f"docs/{page.name}" for page in PAGES} <= set(relative_links(README))


def test_every_public_name_exists():
    names = re.findall(
        r"`(chebpvc\.[\w.]+)`", (ROOT / "docs/api.md").read_text().split("## The public names")[1]
    )
    assert len(names) > 20 and all(map(pkgutil.resolve_name, names))


def test_no_measured_table_is_missing():
    assert not [page.name for page in PAGES if re.search(r"<!-- python .* -->\n(?!\|)", page.read_text())]


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The core's `paper` model\n```sh\n# comment\n```\n"
        "[a](#the-cores-paper-model) [b](page.md#comment) ![c](lost.png) [d](https://example.org) `x[0](y)`\n"
    )
    assert broken_links(page) == ["page.md#comment", "lost.png"]
