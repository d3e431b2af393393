"""Test the lecture's slides in the Chromium browser.

The file slides.html must work without a network and without the other files of the site.
"""

import re
import shutil
import subprocess
from unittest import mock

import matplotlib.pyplot as plt
import nbformat
import pytest
from click.testing import CliRunner
from matplotlib.text import Text
from nbformat import v4
from pytest import approx
from quoted import missing

import mcmf
from mcmf.cli.catalogue import select
from mcmf.cli.main import main

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("slides")]

(LECTURE,) = select(["lecture"], everything=False)
CELLS = nbformat.read(LECTURE.path, 4).cells
KINDS = [cell.metadata.slideshow.slide_type for cell in CELLS]
TITLES = [c.source.split("\n")[0].lstrip("# ") for c, k in zip(CELLS, KINDS) if k == "slide"]
NOTES = [cell.source for cell, kind in zip(CELLS, KINDS) if kind == "notes"]
ANSWER = [cell.source for cell in CELLS if "answer" in cell.metadata.get("tags", [])][-1]
# JavaScript that lists the paragraphs, formulas and pictures that do not fit inside the window.
OUTSIDE = """() => [...document.querySelectorAll(".current :is(h1, h2, p, li, pre, math, img)")]
    .filter(e => {
        const box = e.getBoundingClientRect();
        return Math.min(box.left, box.top, innerWidth - box.right, innerHeight - box.bottom) < 0;
    }).map(e => e.outerHTML.slice(0, 60))"""
# JavaScript that returns the size of the smallest body text, in screen pixels.
TEXT_SIZE = """() => Math.min(...[...document.querySelectorAll(".current :is(p, li)")].map(e =>
    parseFloat(getComputedStyle(e).fontSize) * e.getBoundingClientRect().width / e.offsetWidth))"""


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True)
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: re.search("^data:|/slides.html", r.url) or faults.append(r))
    yield page
    page.close()
    assert faults == []


def build(folder, notebooks, *options):
    """Build a site and return the site's folder.

    To save time, the site leaves out all of mcmf's notebooks except those in `notebooks`.
    """
    with mock.patch("mcmf.cli.site.pages.shipped", return_value=notebooks):
        result = CliRunner().invoke(main, ["site", "--out", str(folder / "site"), *options])
    assert (result.exit_code, result.stderr) == (0, "")
    return folder / "site"


def users_site(folder, cells, stem="lecture"):
    (folder / "run/notebooks").mkdir(parents=True)
    nbformat.write(v4.new_notebook(cells=cells), folder / f"run/notebooks/{stem}.ipynb")
    return build(folder, [], "--run", str(folder / "run"))


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    site = build(tmp_path_factory.mktemp("slides"), [LECTURE])
    assert 'href="slides.html"' in (site / "index.html").read_text("utf-8")
    stick = tmp_path_factory.mktemp("memory stick") / "slides.html"
    shutil.copyfile(site / "slides.html", stick)
    return stick


def longest_phrase(source):
    """Return the longest run of plain words in `source`. These words look the same on a slide."""
    return max(re.findall(r"[A-Za-z ,.]+", " ".join(source.split())), key=len).strip()


def title(page):
    """Return the visible heading. Playwright raises an error if several headings are visible."""
    return page.locator("h1:visible, h2:visible").inner_text()


def go_to(page, number):
    page.evaluate(f"location.hash = {number}")
    page.locator(f"section:nth-child({number}).current").wait_for()


def printed_pages(page, folder, **options):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on the PATH")
    page.pdf(path=folder / "slides.pdf", **options)
    text = subprocess.check_output(["pdftotext", folder / "slides.pdf", "-"], encoding="utf-8")
    return [" ".join(sheet.split()) for sheet in text.split("\f")[:-1]]


def test_the_lecture_has_at_most_thirty_slides_and_fifty_minutes():
    minutes = [int(re.findall(r"(\d+)\s+min", text)[-1]) for text in NOTES]
    assert len(minutes) == len(TITLES) <= 30 and sum(minutes) == 50


def test_the_numbers_in_the_notes_are_those_of_the_channel():
    csi = mcmf.DiffusionChannel().csi(1e5)
    signal, isi, older = csi.taps[:, 3].round(1)
    total, matched = (
        mcmf.exact_ber(csi, f, mcmf.exact_threshold(csi, f))
        for f in (mcmf.sum_filter(csi), mcmf.matched_filter(csi))
    )
    results = f"{signal:.1f} {isi:.1f} {older:.1f}; {signal + isi + csi.background:.1f};"
    results += f" {1e3 * total:.0f} of 1,000, {1e4 * matched:.0f} of 10,000"
    assert missing(results, " ".join(NOTES)) == []


def test_the_numbers_of_the_slide_on_the_chernoff_filter(execute):
    v = execute("lecture")
    longer = v["slow"].unit(v["bare"]) / v["channel"].peak_time
    assert v["rates"]["chernoff"][-1] < 1e-9 < 1e-6 < v["rates"]["matched"][-1]
    assert missing(f"{longer:.1f} {v['slow'].n_taps}", " ".join(NOTES)) == []


@pytest.mark.parametrize(
    "forward, back",
    [
        ("ArrowRight", "ArrowLeft"),
        ("ArrowDown", "ArrowUp"),
        ("PageDown", "PageUp"),
        ("Space", "Shift+Space"),
    ],
)
def test_one_key_shows_every_slide_and_then_the_answer(page, deck, forward, back):
    page.goto(deck.as_uri())
    answer = page.get_by_text(longest_phrase(ANSWER))
    page.keyboard.press(back)  # On the first slide, going back must do nothing.
    seen = [title(page)]
    for _ in range(len(TITLES) + KINDS.count("fragment") - 2):
        page.keyboard.press(forward)
        seen.append(title(page))
    assert list(dict.fromkeys(seen)) == TITLES and not answer.is_visible()
    for _ in range(2):  # The answer is the last step, so the second press must do nothing.
        page.keyboard.press(forward)
        assert answer.is_visible()
    page.keyboard.press(back)
    assert title(page) == TITLES[-1] and not answer.is_visible()
    page.keyboard.press(back)
    assert title(page) == TITLES[-2]


def test_the_address_keeps_the_slide_number(page, deck):
    page.goto(deck.as_uri() + "#7")
    page.keyboard.press("PageDown")
    page.reload()
    assert page.url.endswith("#8") and title(page) == TITLES[7]
    page.mouse.click(100, 300)
    assert title(page) == TITLES[6]
    page.mouse.click(900, 300)
    page.keyboard.press("Control+PageDown")  # the browser's shortcut for the next tab
    assert title(page) == TITLES[7]
    page.keyboard.press("End")
    assert title(page) == TITLES[-1] and page.url.endswith(f"#{len(TITLES)}")
    page.keyboard.press("Home")
    assert title(page) == TITLES[0]
    for wrong in ("0", "999", "two"):
        page.goto(f"{deck.as_uri()}#{wrong}")
        page.reload()
        assert title(page) == TITLES[0]


@pytest.mark.parametrize("width, height", [(1280, 720), (1024, 768), (1920, 1080), (1920, 900)])
def test_every_slide_fits_the_screen_with_large_text(page, deck, width, height):
    page.goto(deck.as_uri())
    page.set_viewport_size({"width": width, "height": height})
    # Wait for the next frame, so that the page has handled the change of window size.
    page.evaluate("new Promise(requestAnimationFrame)")
    scale = min(width / 1280, height / 720)
    for number in range(1, len(TITLES) + 1):
        go_to(page, number)
        assert page.evaluate(OUTSIDE) == [], number
        assert page.evaluate(TEXT_SIZE) == approx(32 * scale, rel=0.01), number
    assert not re.search(r"\$|\\[a-zA-Z]", page.text_content("main"))


def test_the_text_in_the_plots_is_large(page, deck, execute):
    sizes = []  # the smallest font size in each figure, in pixels of the saved image

    def measure():
        figure = plt.gcf()
        texts = [text for text in figure.findobj(Text) if text.get_text()]
        sizes.append(min(text.get_fontsize() for text in texts) * figure.dpi / 72)
        plt.close(figure)

    with mock.patch("matplotlib.pyplot.show", measure):
        execute("lecture")
    page.goto(deck.as_uri())
    scales = page.evaluate("[...document.images].map(image => image.width / image.naturalWidth)")
    assert len(scales) == len(sizes) - 1  # the last figure is the overview, which is not a slide
    assert min(size * scale for size, scale in zip(sizes, scales)) >= 24


@pytest.mark.parametrize("paper", [{"prefer_css_page_size": True}, {"format": "A4"}])
def test_the_print_has_one_slide_per_page_with_the_answer(page, deck, tmp_path, paper):
    page.goto(deck.as_uri() + "#5")
    sheets = printed_pages(page, tmp_path, **paper)
    assert len(sheets) == len(TITLES)
    assert all(heading in sheet for heading, sheet in zip(TITLES, sheets))
    assert longest_phrase(ANSWER) in sheets[-1]


def test_the_file_holds_no_notes_and_no_code(deck):
    text = " ".join(deck.read_text("utf-8").split())
    assert longest_phrase(ANSWER) in text and "subplots" not in text
    assert [note for note in NOTES if longest_phrase(note) in text] == []


def test_a_users_lecture_without_slide_types(page, tmp_path):
    result = v4.new_output("stream", name="stdout", text="<b>text</b> " + "wide " * 80)
    cells = [
        v4.new_code_cell("secret = 1"),
        v4.new_markdown_cell("# First\n\n</div>Why?<details><summary>Show</summary>So.</details>"),
        v4.new_markdown_cell("*Notes.* A secret."),
        v4.new_markdown_cell("## Long\n\n" + "\n".join(f"- line {i}" for i in range(150))),
        v4.new_markdown_cell("## Wide", metadata={"slideshow": {"slide_type": ""}}),
        v4.new_code_cell("# secret", outputs=[result]),
    ]
    deck = users_site(tmp_path, cells) / "slides.html"
    assert "secret" not in deck.read_text("utf-8")
    page.goto(deck.as_uri())
    assert title(page) == "First" and not page.get_by_text("So.").is_visible()
    page.keyboard.press("PageDown")
    assert page.get_by_text("So.").is_visible()
    for heading in ("Long", "Wide"):
        page.keyboard.press("PageDown")
        assert title(page) == heading and page.evaluate(OUTSIDE) == []
    first, long, wide = printed_pages(page, tmp_path, prefer_css_page_size=True)
    assert "So." in first and "149" in long and "<b>text</b>" in wide


def test_a_lecture_of_notes_only_gives_no_slide(page, tmp_path):
    site = users_site(tmp_path, [v4.new_markdown_cell("*Notes.* Nothing yet.")])
    page.goto((site / "slides.html").as_uri())
    page.keyboard.press("End")
    assert page.inner_text("body").strip() == ""


def test_a_site_without_a_lecture_has_no_slides(tmp_path):
    site = users_site(tmp_path, [v4.new_markdown_cell("# Mine")], stem="mine")
    assert not (site / "slides.html").exists()
    assert "slides.html" not in (site / "index.html").read_text("utf-8")
