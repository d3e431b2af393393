"""Test `mcmf decode` on a simulated trace and on the real odour traces."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from example_traces import BITS, analogue
from pytest import approx
from quoted import missing

from mcmf.cli.main import main


def cli(*args):
    result = CliRunner().invoke(main, [str(arg) for arg in args])
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.slow
@pytest.mark.parametrize("mistyped", [1, 0.99, 1.01])
def test_real_odour_traces(mistyped, reference_data, root):
    folder, errors = reference_data / "odour", np.zeros(4, int)
    flags = ["--bits", folder / "bits.txt", "--sample-rate", 1, "--training", 66, "--json"]
    for period in (10, 20, 30):
        trace = folder / f"BER{period}secExperimentalData.xlsx"
        result = json.loads(cli("decode", trace, *flags, "--symbol-duration", period * mistyped))
        assert (result["test_bits"], result["noise_model"]) == (134, "measured")
        assert result["symbol_duration"] == approx(period + 0.1, rel=0.005)
        errors += [row["errors"] for row in result["filters"].values()]
    assert errors[0] <= 2
    page = (root / "benchmarks/README.md").read_text("utf-8")
    assert mistyped != 1 or missing(" ".join(map(str, errors)), page) == []


def test_fixed_gives_the_errors_of_the_released_receiver(reference_data):
    folder = reference_data / "odour"
    flags = [
        "--bits",
        folder / "bits.txt",
        "--sample-rate",
        1,
        "--training",
        66,
        "--json",
        "--fixed",
    ]
    for period, errors in [(10, 54), (20, 33), (30, 15)]:
        trace = folder / f"BER{period}secExperimentalData.xlsx"
        result = json.loads(cli("decode", trace, *flags, "--symbol-duration", period))
        assert result["filters"]["matched"]["errors"] == errors


@pytest.mark.slow
def test_decode_command(tmp_path):
    np.savetxt(tmp_path / "trace.txt", np.transpose(analogue()))
    np.savetxt(tmp_path / "all.txt", BITS, "%d")
    np.savetxt(tmp_path / "first.txt", BITS[:80], "%d")
    args = ["decode", tmp_path / "trace.txt", "--symbol-duration", 7.3, "--bits"]
    assert "Trained on 150 bits, tested on 150" in cli(*args, tmp_path / "all.txt")
    assert "".join(map(str, BITS[80:])) in cli(*args, tmp_path / "first.txt")
    args[3] = 7.2
    said = cli(*args, tmp_path / "all.txt", "--plot", tmp_path / "a.pdf")
    period = float(re.search(r"Symbol duration: (\S+) s, estimated", said)[1])
    # The accumulated timing error at the end of the trace must be at most a tenth of a symbol.
    assert period == approx(7.3, abs=0.1 * 7.3 / len(BITS))
    assert said.startswith("Read 6859 readings from column 2, 0.5 s apart, with times in s")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_the_sheet_and_the_column_of_the_bits(tmp_path):
    np.savetxt(tmp_path / "trace.txt", np.transpose(analogue()))
    with pd.ExcelWriter(tmp_path / "bits.xlsx") as book:
        pd.DataFrame({"sent": 1 - BITS}).to_excel(book, sheet_name="other")
        pd.DataFrame({"guess": BITS[::-1], "sent": BITS}).to_excel(book, sheet_name="mine")
    bits = ["--bits", tmp_path / "bits.xlsx", "--bits-sheet", "mine", "--bits-column", "sent"]
    said = cli("decode", tmp_path / "trace.txt", "--symbol-duration", 7.3, *bits, "--json")
    assert json.loads(said)["message"].startswith("".join(map(str, BITS[150:])))
