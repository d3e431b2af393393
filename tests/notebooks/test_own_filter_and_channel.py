"""Edit copies of the notebooks as a reader would, with their own filters and channels."""

import re

import nbformat
import numpy as np
import pandas as pd
import pytest
from quoted import code_block

import mcmf
from mcmf.cli.catalogue import select
from mcmf.report import line, marker

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:too few taps")]

FOUR = ["matched", "sum", "correlator", "peak"]
NAMES = ["my filter", "_late", r"costs $5 or $\bad{", "a_b", "é <b>", "sixth", "seventh"]
CHANNELS = {
    "custom": "mcmf.CustomChannel(lambda t: 2e-4 * np.exp(-2 * np.log(t / 3600) ** 2))",
    "absorbing": "mcmf.AbsorbingChannel()",
}


@pytest.fixture
def edited(tmp_path):
    """Return a function that copies a notebook, and applies one edit to each named tag's cell."""

    def copy(stem, **edits):
        document = nbformat.read(select([stem], everything=False)[0].path, 4)
        for tag, (pattern, text) in edits.items():
            (cell,) = [cell for cell in document.cells if tag in cell.metadata.get("tags", [])]
            cell.source, count = re.subn(pattern, lambda _, text=text: text, cell.source)
            assert count == 1
        nbformat.write(document, tmp_path / f"{stem}.ipynb")
        return tmp_path / f"{stem}.ipynb"

    return copy


def adding(entry):
    return r"(?<=return \{)", f"\n{entry}"


def replacing_channel(statement):
    return r"(?s)channel = .*?\n\)", statement


def ledger(folder, stem):
    return pd.read_csv(folder / f"data/{stem}_claims.csv")


def legend(variables):
    return [text.get_text() for text in variables["fig"].legends[0].texts]


@pytest.mark.parametrize("stem, table", [("fig2_sinr", "slopes"), ("fig3_ber", "gaps")])
def test_new_filters_appear_everywhere_and_change_no_claim(stem, table, edited, execute, tmp_path):
    execute(stem)
    before = ledger(tmp_path, stem)
    entries = [f"{name!r}: [-1, 0, 0, 1, 1, {i + 1}]," for i, name in enumerate(NAMES)]
    variables = execute(edited(stem, filters=adding("\n".join(entries))))
    assert legend(variables) == list(variables[table].index) == NAMES + FOUR
    variables["fig"].draw_without_rendering()  # This fails if a name is read as a formula.
    for path in tmp_path.glob("data/*.csv"):
        if not path.stem.endswith(("_claims", "_timing")):
            assert set(pd.read_csv(path)["filter"]) == {*NAMES, *FOUR}
    drawn = {(curve.get_color(), curve.get_marker()) for curve in variables["ax"].lines}
    assert drawn >= {(marker(name)["color"], marker(name)["marker"]) for name in NAMES + FOUR}
    assert len({line(name)["linestyle"] for name in NAMES + FOUR}) == len(NAMES + FOUR)
    assert ledger(tmp_path, stem).equals(before)


@pytest.mark.parametrize("stem", ["fig2_sinr", "fig3_ber"])
@pytest.mark.parametrize(
    "edit, names",
    [
        ((r' *"matched".*\n', ""), FOUR[1:]),
        ((r' *"peak".*\n', ""), FOUR[:3]),
        ((r"(?s)\{.*", '{"mine": csi.signal**2}'), ["mine"]),
        ((r"mcmf.matched_filter\(csi\)", "[1, 1, 0, 0, 0, 0]"), FOUR),
    ],
)
def test_without_the_papers_filters_nothing_is_tested(stem, edit, names, edited, execute, tmp_path):
    assert legend(execute(edited(stem, filters=edit))) == names
    assert set(ledger(tmp_path, stem).verdict) == {"not tested"}


@pytest.mark.parametrize("stem", ["fig2_sinr", "fig3_ber", "fig4_filter"])
@pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)
def test_another_channel_refutes_nothing(stem, channel, edited, execute, tmp_path):
    variables = execute(edited(stem, channel=replacing_channel(f"channel = {channel}")))
    assert not isinstance(variables["channel"], mcmf.DiffusionChannel)
    claims = ledger(tmp_path, stem)
    assert "not reproduced" not in set(claims.verdict)
    assert not claims.evidence.str.contains(r"Table I|\bnan\b|\binf\b").any()


def test_the_readme_gives_fig3_for_a_new_filter_on_a_new_channel(root, edited, command, tmp_path):
    entry = code_block((root / "README.md").read_text("utf-8"), r'^".*": \[')
    statement = code_block((root / "README.md").read_text("utf-8"), "^channel = ")
    copy = edited("fig3_ber", filters=adding(entry), channel=replacing_channel(statement))
    result = command("reproduce", copy, "--quick", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert (tmp_path / "runs/custom/fig3_ber.pdf").exists()

    # Repeat one point with NumPy alone. The response peaks at 3 s, so samples are 0.75 s apart.
    data = pd.read_csv(tmp_path / "runs/custom/data/fig3_ber.csv").set_index(["filter", "n_tx"])
    row, rng = data.loc[entry.split('"')[1], 100_000], np.random.default_rng(1)
    t, bits = 0.75 * np.arange(1, 19).reshape(3, 6), rng.integers(2, size=(200_000, 3))
    counts = rng.poisson(bits @ (10 * t**3 * np.exp(-t)) + 2)
    ber = np.mean((counts[:, 5] - counts[:, 0] >= row.threshold) != bits[:, 0])
    deviation = np.sqrt(ber / len(bits) + ber / row.n_symbols)
    assert row.errors / row.n_symbols == pytest.approx(ber, abs=4 * deviation)
