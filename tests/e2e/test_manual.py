"""The manual: its links, its key reference and its first tutorial."""

import re
import shlex

import pytest
from support import ROOT, boltzlens, summary

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
KEYS = (DOCS / "reference" / "keys.md").read_text()
CODE_BLOCK = re.compile(r"```\w+\n(.*?)```", re.DOTALL)


def prose(page):
    return CODE_BLOCK.sub("", page.read_text())


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def links(page):
    """Each relative link's file and anchor."""
    for target in re.findall(r'(?:\]\(|<img src=")([^)"]+)', prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert path == PAGES[0] or DOCS in path.parents, f"{path} is not installed with the manual"
        assert not anchor or anchor in anchors(path), path


def test_the_readme_lists_every_page_and_every_image_is_shown():
    assert set(PAGES[1:]) <= {path for path, _ in links(PAGES[0])}
    assert set((DOCS / "images").iterdir()) <= {path for page in PAGES for path, _ in links(page)}


def test_the_code_names_only_pages_that_exist():
    folders = ("adaptor", "cmake", "examples", "inputs", "paper", "pipelines", "src", "tests")
    files = [ROOT / "quickstart", *(path for name in folders for path in (ROOT / name).rglob("*"))]
    named = {
        (page.decode(), path)
        for path in files
        if path.is_file() and path.suffix != ".pyc"
        for page in re.findall(rb"\bdocs/[\w/-]+\.md", path.read_bytes())
    }
    assert named and [mention for mention in named if not (ROOT / mention[0]).exists()] == []


def test_the_key_reference_is_current():
    advice = "end docs/reference/keys.md with the output of `boltzlens keys --markdown`"
    assert KEYS.split("-->\n\n")[1] == boltzlens("keys", "--markdown").stdout, advice


def test_plain_help_lists_the_reference_s_keys():
    plain = boltzlens("keys").stdout
    listed = re.findall(r"^\| `(\w+)` \|", KEYS, re.MULTILINE)
    assert "wall_limit" in listed
    assert re.findall(r"^  (\w+) = ", plain, re.MULTILINE) == listed
    assert "did you mean 'scheme'" in boltzlens("keys", "schem", status=2).stderr


def test_the_first_tutorial_runs_without_its_pictures(tmp_path):
    deck, *commands = CODE_BLOCK.findall((DOCS / "tutorials" / "first-problem.md").read_text())
    (tmp_path / "flash.ini").write_text(deck)
    for line in "".join(commands).splitlines():
        words = shlex.split(line.partition("boltzlens ")[2])
        if words[0] != "replay":
            cheaper = ("catalyst.pipelines=none", "r.cells=12", "mu.cells=8")
            boltzlens(*words, *cheaper, cwd=tmp_path)
    assert summary(tmp_path / "output" / "fine")["degree"] == 2
    assert (tmp_path / "output" / "flash" / "observer.pvd").exists()

    message = CODE_BLOCK.search((DOCS / "reference" / "decks.md").read_text())[1]
    (tmp_path / "flash.ini").write_text(deck.replace("cells = 96", "cels = 96"))
    assert message in boltzlens("check", "flash.ini", status=2, cwd=tmp_path).stderr
