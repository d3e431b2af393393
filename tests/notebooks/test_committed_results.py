"""Test that the notebooks run, and that they compute the results committed in figures/."""

import re
import subprocess
import sys

import pandas as pd
import pytest

from mcmf.cli.record import read_record

pytestmark = pytest.mark.slow


def results(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


@pytest.mark.default_run
@pytest.mark.filterwarnings("error::UserWarning:mcmf", "ignore:.*non-interactive")
def test_committed_results_are_what_the_code_computes(notebook, ran, root):
    """If this test fails after a deliberate change, run `make refresh`."""
    folder = ran(notebook.stem)["out_dir"]
    committed = read_record(root / "figures")[notebook.stem]["files"]
    assert {*results(folder), f"notebooks/{notebook.stem}.ipynb"} == set(committed)
    # Each PDF must use vector graphics and TrueType fonts, and be one column (252 pt) wide.
    for path in folder.glob("*.pdf"):
        content = path.read_bytes()
        assert b"/FontFile2" in content and b"/MediaBox [ 0 0 252 " in content
        assert not re.search(rb"/Type3|/Subtype /Image|/CreationDate", content)
    for path in folder.glob("data/*.csv"):
        old, new = pd.read_csv(root / "figures/data" / path.name), pd.read_csv(path)
        if "verdict" in old:
            old, new = old.drop(columns="evidence"), new.drop(columns="evidence")
        # Results of numerical optimisation vary slightly with the processor and the SciPy version.
        searched = path.stem.startswith(("min_ber", "price_of", "channel_est"))
        assert list(old) == list(new)
        for column in old:
            pd.testing.assert_series_equal(
                old[column],
                new[column],
                check_dtype=False,
                check_exact=False,
                rtol=5e-3 if searched else 1e-4,
                atol=3 if searched and column == "errors" else 1e-300,
                obj=f"{path.name}, {column}",
            )


@pytest.mark.xdist_group("table1_parameters")
def test_the_command_gives_the_same_bytes(ran, command, root, tmp_path):
    source = root / "notebooks/paper/table1_parameters.ipynb"
    before, folder = source.read_bytes(), ran(source.stem)["out_dir"]
    result = command("reproduce", source.stem, cwd=tmp_path)
    assert re.search(r"not reproduced: .*0\.176", result.stdout)
    assert source.read_bytes() == before
    for name in results(folder):
        assert (tmp_path / "figures" / name).read_bytes() == (folder / name).read_bytes(), name


def test_twenty_taps(execute):
    data = execute("fig3_ber", "n", n_taps=20, n_tx_min=5e4, n_tx_max=5e4)["data"]
    assert data.analytical.to_numpy() == pytest.approx(data.simulated, rel=0.3)


def test_many_weights_get_a_colour_bar(execute):
    figure = execute("fig4_filter", n_samples=50, sample_interval=0.03)["fig"]
    colours = {tuple(line.get_color()) for line in figure.axes[0].lines[1:]}
    assert len(colours) == 50 and len(figure.axes) == 4 and not figure.legends


@pytest.mark.parametrize("tool", ["papermill", "nbconvert"])
def test_plain_tools_from_another_folder(tool, root, tmp_path):
    (tmp_path / "copy.ipynb").write_bytes((root / "notebooks/paper/fig1_system.ipynb").read_bytes())
    args = {
        "papermill": ["copy.ipynb", "out.ipynb", "-p", "n_symbols", "1e4", "-y", "distance: 4e-7"],
        "nbconvert": ["--execute", "--to", "notebook", "copy.ipynb"],
    }
    subprocess.run([sys.executable, "-m", tool, *args[tool]], cwd=tmp_path, check=True, timeout=600)
    assert (tmp_path / "runs/notebook/fig1_system.pdf").exists()


def test_decode_notebook_on_a_file(reference_data, execute):
    result = execute(
        "decode_trace",
        trace_file=str(reference_data / "odour/BER20secExperimentalData.xlsx"),
        bits_file=str(reference_data / "odour/bits.txt"),
        sample_rate=1,
        symbol_duration=20.1,
        training=66,
    )["result"]
    assert (result.test_bits, result.filters["matched"].count.errors) == (134, 0)
