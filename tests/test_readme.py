"""The README's example runs, its findings are the chapters', and the docs' links lead somewhere."""

import doctest
import re
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text("utf-8")


def test_the_example():
    (example,) = re.findall(r"```pycon\n(.*?)```", README, re.DOTALL)
    test = doctest.DocTestParser().get_doctest(example, {}, "README.md", None, 0)
    assert doctest.DocTestRunner().run(test) == (0, example.count(">>>"))


@pytest.mark.parametrize(
    ("chapter", "name", "phrase"),
    [
        ("ruin-tables", "worst", "a factor of up to {}."),
        ("deficit-risk-measures", "ig-es", "shortfall of {},"),
        ("deficit-risk-measures", "ig-printed", "not {}."),
        ("danish-fire", "danish-capital", "a capital of {} million"),
        ("danish-fire", "danish-estimate", "we estimate about {} million"),
        ("danish-fire", "danish-least", "starts at {} million"),
    ],
)
def test_a_finding_is_the_number_that_its_chapter_computes(chapter, name, phrase):
    cells = nbformat.read(ROOT / "chapters" / f"{chapter}.ipynb", 4).cells
    (quoted,) = (
        output.data["application/papermill.record/text/plain"]
        for cell in cells
        for output in cell.get("outputs", [])
        if output.get("metadata", {}).get("scrapbook", {}).get("name") == name
    )
    assert phrase.format(quoted.strip("'")) in " ".join(README.split())


def test_links():
    pages = sorted(ROOT.glob("docs/*.md"))
    assert all(f"(docs/{page.name})" in README for page in pages)
    for page in [ROOT / "README.md", *pages]:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
