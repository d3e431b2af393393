"""Test the length of the manual, and that GitHub can show its formulas."""

import html
import re

import pytest
from markdown_it import MarkdownIt

FORMULA = re.compile(r"\$\$.+?\$\$|\$[^$\n]+\$")


def garbled(text):
    """Return the formulas that CommonMark changes. GitHub applies it before it reads the TeX."""
    shown = html.unescape(MarkdownIt("commonmark").enable("table").render(text))
    formulas = FORMULA.findall(re.sub(r"(?s)```.*?```|`.*?`", "", text))
    return [formula for formula in formulas if formula not in shown]


def test_every_formula_survives_markdown(root):
    patterns = ["*.md", "docs/*.md", "notebooks/**/*.md", "figures/*.md", "benchmarks/*.md"]
    texts = [path.read_text("utf-8") for pattern in patterns for path in root.glob(pattern)]
    assert sum(len(FORMULA.findall(text)) for text in texts) > 30
    assert [formula for text in texts for formula in garbled(text)] == []


@pytest.mark.parametrize("text", [r"$a\,b$", r"$\bar{c}_\mathrm{s} + \bar{c}_\mathrm{i}$"])
def test_the_usual_faults_are_found(text):
    assert garbled(text) == [text]


def test_the_manual_is_short(root):
    readme, *docs = (
        len(p.read_bytes().split()) for p in [root / "README.md", *root.glob("docs/*.md")]
    )
    assert readme <= 900 and readme + sum(docs) <= 11_000
