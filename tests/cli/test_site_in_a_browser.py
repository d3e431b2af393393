"""Test the site's pages and the explorer notebook by opening them in the Chromium browser."""

import itertools
import json
import os
import re
import secrets
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import nbformat
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx

import mcmf
import mcmf.course
from mcmf.cli.catalogue import shipped
from mcmf.cli.main import main

pytestmark = pytest.mark.slow


@pytest.fixture
def page(browser):
    return browser.new_page(viewport={"width": 1200, "height": 1000})


SEEN = """() => ({
    links: [...document.querySelectorAll("a[href]")].map(a => a.href),
    images: [...document.images].map(i => [i.naturalWidth, i.alt]),
    prose: [...document.querySelectorAll("p, li, td, math, summary")]
        .flatMap(e => [...e.childNodes])
        .filter(node => node.nodeName !== "CODE").map(node => node.textContent).join(" "),
    broken: [...document.querySelectorAll("td")].filter(td => {
        if (!/^-?[\\d.]+e-\\d+$/.test(td.textContent)) return false;
        const range = document.createRange();
        range.selectNodeContents(td);
        return new Set([...range.getClientRects()].map(box => box.top)).size > 1;
    }).map(td => td.textContent),
    unfolded: document.querySelectorAll("details[open]").length,
    sideways: [...document.querySelectorAll("html, math[display=block], .claims")]
        .filter(e => e.scrollWidth > e.clientWidth + 1 || e.parentElement?.scrollWidth > 390)
        .map(e => e.textContent.slice(0, 60)),
})"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site") / "my site"
    result = CliRunner().invoke(main, ["site", "--out", str(folder)])
    assert (result.exit_code, result.stderr) == (0, "")
    return folder


@pytest.mark.xdist_group("site")
def test_site_works_offline_on_a_phone(page, site, root):
    requested = []
    page.set_viewport_size({"width": 390, "height": 800})
    page.context.set_offline(True)
    page.on("request", lambda request: requested.append(request.url))
    page.on("requestfailed", lambda request: requested.append("failed " + request.url))
    docs = [f"docs_{path.stem}" for path in root.glob("docs/*.md")]
    for stem in ["index", "gallery", "ledger", *docs, *(n.stem for n in shipped())]:
        page.goto((site / f"{stem}.html").as_uri())
        seen = page.evaluate(SEEN)
        for link in map(urlparse, seen["links"]):
            target = Path(url2pathname(link.path))
            assert link.scheme == "https" or target.is_file(), link
            assert not link.fragment or f'id="{unquote(link.fragment)}"' in target.read_text(
                "utf-8"
            )
        assert all(width and len(alt) > 40 for width, alt in seen["images"]), stem
        assert not re.search(r"\$(?!\(seq)|\\[a-zA-Z]", seen["prose"]), stem  # no raw TeX
        assert "`" not in seen["prose"] and seen["broken"] == [], stem
        assert (seen["unfolded"], seen["sideways"]) == (0, []), stem
    assert all(url.startswith((site.as_uri(), "data:")) for url in requested)

    page.goto((site / "fig2_sinr.html").as_uri())
    above, below = (
        page.locator("mfrac").first.locator("> *").nth(i).bounding_box() for i in (0, 1)
    )
    assert above["height"] > 5 and above["y"] + above["height"] <= below["y"]


@pytest.mark.xdist_group("site")
def test_a_phone_shows_the_main_things_first(page, site):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((site / "index.html").as_uri())
    assert page.evaluate("document.body.scrollHeight") < 5 * 800
    for notebook in shipped(["paper", "beyond"]):
        page.goto((site / f"{notebook.stem}.html").as_uri())
        figure = page.locator("img").first
        assert figure.get_attribute("src") == f"figures/{notebook.stem}.png"
        assert figure.bounding_box()["y"] < page.locator("h2, details").first.bounding_box()["y"]
        parameters = page.locator("pre", has_text="out_dir =")
        assert parameters.is_hidden()
        page.locator("summary", has_text=re.compile("^Parameters$")).click()
        assert parameters.is_visible()


@pytest.mark.xdist_group("site")
def test_the_gallery_opens_each_figure_with_its_downloads(page, site):
    page.goto((site / "gallery.html").as_uri())
    entries = page.eval_on_selector_all(
        "figure", "all => all.map(f => [...f.querySelectorAll('a')].map(a => a.href))"
    )
    assert len(entries) == len(list(site.glob("figures/*.pdf")))
    for target, *downloads in entries:
        page.goto(target)
        assert 0 <= page.locator("img:target").bounding_box()["y"] < 700, target
        links = page.eval_on_selector_all("img:target + p a", "all => all.map(a => a.href)")
        assert links == downloads != []


@pytest.mark.xdist_group("site")
@pytest.mark.parametrize("name", ["index", "ledger"])
def test_the_statement_that_we_could_not_reproduce_stands_out(name, page, site):
    page.goto((site / f"{name}.html").as_uri())
    note = page.locator("p.doubt")
    assert "0.176" in note.inner_text() and note.bounding_box()["y"] < 1000


@pytest.mark.xdist_group("site")
def test_only_the_first_slide_names_the_keys(page, site):
    page.goto((site / "slides.html").as_uri())
    assert page.is_visible("aside")
    page.keyboard.press("End")
    assert page.is_hidden("aside")


@pytest.mark.xdist_group("site")
def test_both_explorers_explain_negated_weights(page, site, execute):
    page.goto((site / "explorer.html").as_uri())
    page.get_by_role("button", name="matched").click()
    cells = execute("explorer")
    cells["load"](cells["buttons"][0])
    for is_negated in True, False:
        for m, dial in enumerate(cells["dials"]):
            dial.value = -dial.value
            page.fill(f"[name=w{m}]", f"{round(dial.value, 2):g}")
        for score in page.inner_text("#score"), cells["score"].value:
            assert "100.0" in score and bool(re.search(r"5\.0e-0?1", score)) == is_negated
        assert page.is_visible("#reversed") == is_negated
        assert cells["remark"].value == (page.inner_text("#reversed") if is_negated else "")


@pytest.mark.xdist_group("site")
def test_the_sites_explorer_shows_what_mcmf_computes(page, site):
    page.set_viewport_size({"width": 390, "height": 800})
    page.context.set_offline(True)
    page.goto((site / "explorer.html").as_uri())
    moves = [
        ("n_tx", "ArrowLeft"),
        ("duration", "Home"),
        ("background", "ArrowRight"),
        ("isi", "Space"),
    ]
    settings = [(5e4, 1.5, 2, 5), (5e4, 0.8, 2, 5), (5e4, 0.8, 10, 5), (5e4, 0.8, 10, 1)]
    for (knob, key), (n_tx, duration, background, n_taps) in zip(moves, settings):
        drawn = page.inner_html("#weights")
        page.press(f"[name={knob}]", key)
        assert page.inner_html("#weights") != drawn
        assert page.inner_text("#n_tx-value") == "50,000"
        sampling = mcmf.Sampling(6, n_taps, duration / 6, duration)
        csi = mcmf.DiffusionChannel().csi(n_tx, sampling, background)
        assert f">{csi.taps.max():.3g}<" in page.inner_html("#taps")
        for name, f in mcmf.all_filters(csi).items():
            ber = mcmf.exact_ber(csi, f, mcmf.gaussian_threshold(csi, f))
            assert float(page.text_content(f"#ber-{name}")) == float(f"{ber:.1e}")
            assert float(page.text_content(f"#sinr-{name}")) == approx(mcmf.sinr(csi, f), rel=6e-3)


@pytest.mark.xdist_group("site")
def test_own_weights_on_the_site_score_as_in_mcmf(page, site):
    def agrees(csi, f):
        shown = [float(page.inner_text(f"#{name}").replace("< ", "")) for name in ("sinr", "best")]
        assert shown == approx([mcmf.sinr(csi, f), mcmf.max_sinr(csi)], rel=6e-3)
        ber = mcmf.gaussian_ber(csi, f, mcmf.gaussian_threshold(csi, f))
        assert float(page.inner_text("#ber").removeprefix("< ")) == approx(
            ber, rel=0.06, abs=1e-300
        )
        assert page.evaluate("bestThreshold(shown, mine).ber") == approx(ber, rel=5e-3, abs=1e-300)

    page.set_viewport_size({"width": 390, "height": 800})
    page.context.set_offline(True)
    page.goto((site / "explorer.html").as_uri())
    rng = np.random.default_rng(1)
    for stop, n_tx in [(5, 1e5), (0, 1e3), (3, 3e4), (8, 1e6)]:
        page.fill("[name=n_tx]", str(stop))
        csi = mcmf.DiffusionChannel().csi(n_tx, mcmf.Sampling(n_taps=5))
        for name, f in mcmf.all_filters(csi).items():
            page.get_by_role("button", name=name).press("Enter")
            agrees(csi, f)
        for f in rng.integers(-50, 101, (3, 6)) / 100:
            for m, weight in enumerate(f):
                page.fill(f"[name=w{m}]", f"{weight:g}")
            agrees(csi, f)
    drawn = page.inner_html("#classes")
    page.press("[name=w0]", "Home")
    agrees(csi, np.r_[-1, f[1:]])
    assert page.inner_html("#classes") != drawn
    # Test a small and a large mean, because the site's Poisson generator has a method for each.
    for rate in (3, 400):
        counts = np.array(page.evaluate(f"Array.from({{length: 20000}}, () => poisson({rate}))"))
        assert [counts.mean(), counts.var()] == approx([rate, rate], rel=6 * (2.4 / 20_000) ** 0.5)
    for m in range(6):
        page.fill(f"[name=w{m}]", "0")
    assert "at least one" in page.inner_text("#score")


@pytest.mark.xdist_group("site")
def test_the_explorers_results_match_its_controls_after_going_back(page, site):
    page.goto((site / "explorer.html").as_uri())
    for name, value in [("n_tx", "2"), ("duration", "0"), ("background", "4"), ("w0", "-1")]:
        page.fill(f"[name={name}]", value)
    page.uncheck("[name=isi]")
    page.locator("main a").first.click()
    page.wait_for_url("**/lesson*")
    page.go_back()
    page.wait_for_timeout(200)  # A browser restores the controls after the page has loaded.
    stops = page.evaluate("GRID.stops")
    n_tx, duration, background = (
        stops[name][int(page.input_value(f"[name={name}]"))]
        for name in ("n_tx", "duration", "background")
    )
    csi, filters = mcmf.course.explore(n_tx, duration, background, page.is_checked("[name=isi]"))
    f = [float(page.input_value(f"[name=w{m}]")) for m in range(6)]
    assert page.inner_text("#n_tx-value") == f"{n_tx:,}"
    assert float(page.text_content("#ber-matched")) == approx(filters["matched"].ber, rel=0.05)
    assert float(page.inner_text("#sinr")) == approx(mcmf.sinr(csi, f), rel=0.02)


# Draws every setting of the explorer, and lists the labels that overlap or leave their plot.
CLASHES = """settings => settings.flatMap(setting => {
    const { n_tx, duration, background, isi } = form.elements;
    [n_tx.value, duration.value, background.value, isi.checked] = setting;
    draw();
    return [...document.querySelectorAll("#rates, #weights, #taps")].flatMap(svg => {
        const frame = svg.getBoundingClientRect();
        const labels = [...svg.querySelectorAll("text")];
        const boxes = labels.map(label => label.getBoundingClientRect());
        const meet = (a, b) =>
            a.left < b.right + 2 && b.left < a.right + 2 && a.top < b.bottom && b.top < a.bottom;
        const clashes = (box, i) => box.left < frame.left - 1 || box.right > frame.right + 1
            || boxes.slice(0, i).some(other => meet(box, other));
        return labels.filter((_, i) => clashes(boxes[i], i)).map(label => label.textContent);
    });
})"""


@pytest.mark.xdist_group("site")
@pytest.mark.parametrize("width", [320, 1200])
def test_no_labels_overlap_in_any_setting_of_the_explorer(page, site, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((site / "explorer.html").as_uri())
    stops = page.evaluate("GRID.stops").values()
    settings = list(itertools.product(*(range(len(values)) for values in stops)))
    assert page.evaluate(CLASHES, settings) == []


def test_the_explorer_says_how_far_the_two_bers_differ(root):
    grid = json.loads((root / "figures/explorer.json").read_text())
    ratios = []
    for (_, _, background, _), point in zip(
        itertools.product(*grid["stops"].values()), grid["points"]
    ):
        csi = mcmf.CSI(np.reshape(point["taps"], (-1, 6)), background)
        for f, exact in zip(point["weights"], point["ber"]):
            if exact > 1e-3:
                approximate = mcmf.gaussian_ber(csi, f, mcmf.gaussian_threshold(csi, f))
                ratios += [exact / approximate] if approximate > 0.01 else []
    assert min(ratios) > 1 / 2 and max(ratios) < 2

    cells = nbformat.read(root / "notebooks/course/explorer.ipynb", 4).cells
    prose = " ".join(cell.source for cell in cells if cell.cell_type == "markdown")
    quoted = set(map(float, re.findall(r"\d\.\de-\d+", prose)))
    for background, isi in (2, True), (0.1, False):
        csi, filters = mcmf.course.explore(1e5, 1.5, background, isi)
        f, threshold, exact = filters["matched"]
        for ber in exact, mcmf.gaussian_ber(csi, f, threshold):
            assert float(f"{ber:.1e}") in quoted


@pytest.mark.xdist_group("site")
def test_a_figure_links_to_the_numbers_that_it_plots(page, site):
    def columns(figure):
        links = page.locator(f"figure:has([src='figures/{figure}.png']) a[href$='.csv']").all()
        return {name for a in links for name in pd.read_csv(site / a.get_attribute("href"))}

    page.goto((site / "gallery.html").as_uri())
    assert {"n_tx", "analytical"} <= columns("fig3_ber")
    assert {"exact", "gaussian"} <= columns("exact_ber_ratio")
    assert {"sinr", "ber", "weight"} <= columns("own_channel")
    assert columns("absorbing_receiver") == columns("min_ber_filter_patterns") == set()
    page.goto((site / "readings_of_table1.html").as_uri())
    plotted = columns("readings_of_table1")
    assert {"beta", "lead"} <= plotted and "t_ref" not in plotted
    for notebook in shipped(["paper", "beyond"]):
        text = (site / f"{notebook.stem}.html").read_text("utf-8")
        for table in site.glob(f"figures/data/{notebook.stem}*.csv"):
            assert f'href="figures/data/{table.name}"' in text


@pytest.mark.xdist_group("site")
def test_each_claim_of_the_ledger_leads_to_that_claim_in_its_notebook(page, site):
    page.goto((site / "ledger.html").as_uri())
    links = page.locator(".claims a").evaluate_all("all => all.map(a => [a.href, a.textContent])")
    assert len(dict(links)) == len(pd.read_csv(site / "claims.csv"))
    for address, claim in sorted(links):
        page.goto(address)
        assert claim in page.text_content("li:target")
        assert 0 <= page.locator("li:target").bounding_box()["y"] < 1000


@pytest.mark.xdist_group("site")
def test_a_lesson_starts_with_a_note_on_running_its_code(page, site):
    page.goto((site / "lesson1_send_a_word.html").as_uri())
    assert page.locator(".note").bounding_box()["y"] < page.locator("pre").first.bounding_box()["y"]


def test_site_of_a_run_keeps_text_as_text(page, command, tmp_path, monkeypatch):
    word = "<script>document.title='x'</script>"
    args = ["lesson3_matched_filter", "-p", "word", word, "--out", "run"]
    assert command("reproduce", *args, cwd=tmp_path).returncode == 0
    monkeypatch.setattr("mcmf.cli.site.pages.shipped", list)  # skip mcmf's notebooks, for speed
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(main, ["site", "--out", "site", "--run", "run"]).exit_code == 0
    page.goto((tmp_path / "site/lesson3_matched_filter.html").as_uri())
    assert word in page.inner_text("main") and page.locator("script").count() == 0


def test_explorer_follows_a_slider_in_jupyterlab(page, root, tmp_path):
    notebook = nbformat.read(root / "notebooks/course/explorer.ipynb", 4)
    nbformat.write(notebook, tmp_path / "explorer.ipynb")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port, token = probe.getsockname()[1], secrets.token_hex()
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    options += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.expose_app_in_browser=True"]
    private = {name: str(tmp_path / name) for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR")}
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options],
        cwd=tmp_path,
        env=os.environ | private | {"JUPYTER_TOKEN": token},
    )
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        page.set_default_timeout(120_000)
        page.goto(f"http://127.0.0.1:{port}/lab/tree/explorer.ipynb?token={token}")
        page.get_by_text("| Idle").wait_for()
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        status, picture = (
            page.locator(".widget-label", has_text="BER: matched"),
            page.locator("img.widget-image").first,
        )
        status.scroll_into_view_if_needed()
        before, image = status.inner_text(), picture.get_attribute("src")
        page.locator(".noUi-handle").first.scroll_into_view_if_needed()
        handle = page.locator(".noUi-handle").first.bounding_box()
        x, y = handle["x"] + handle["width"] / 2, handle["y"] + handle["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 30, y)
        page.mouse.up()
        # Moving the first slider increased the distance to the receiver, so the BER must rise.
        assert re.search(r"matched \S+e-04", before)
        status.filter(has_text=re.compile(r"matched \S+e-0[12]")).wait_for()
        assert picture.get_attribute("src") != image
        score = page.locator(".widget-label", has_text="of the best")
        page.get_by_role("button", name="matched").click()
        score.filter(has_text="100.0% of the best").wait_for()
        page.locator(".noUi-handle").nth(6).press("End")  # the slider of the first weight
        score.filter(has_not_text="100.0%").wait_for()
    finally:
        server.terminate()
        server.wait(60)
