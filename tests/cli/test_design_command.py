"""Test what `mcmf design` prints."""

import json

from click.testing import CliRunner
from pytest import approx
from scipy import stats

from mcmf.cli.main import main


def cli(*args):
    result = CliRunner().invoke(main, [str(arg) for arg in args])
    assert result.exit_code == 0, result.output
    return result.stdout


def test_design_command(tmp_path):
    (tmp_path / "taps.csv").write_text("12\n")
    args = ["design", tmp_path / "taps.csv", "--background", 4]
    assert "correlator" in cli(*args)
    filters = json.loads(cli(*args, "--json"))["filters"]
    assert list(filters) == ["matched", "sum", "correlator", "peak", "min_ber"]
    for row in filters.values():
        assert row["sinr"] == approx(72 / 10)
        assert row["exact_ber"] == approx((stats.poisson.sf(8, 4) + stats.poisson.cdf(8, 16)) / 2)


def test_design_prints_each_weight_under_its_column_name(tmp_path):
    (tmp_path / "taps.csv").write_text("late,early\n11,2\n")
    lines = cli("design", tmp_path / "taps.csv", "--background", 1).splitlines()
    heading, peak = lines[2], next(line for line in lines if line.startswith("peak"))
    assert [peak[heading.index(name) + len(name) - 1] for name in ("late", "early")] == ["1", "0"]


def test_design_uses_the_given_background(tmp_path):
    (tmp_path / "taps.csv").write_text("12\n")
    result = json.loads(cli("design", tmp_path / "taps.csv", "--background", 1.5, "--json"))
    assert result["filters"]["sum"]["sinr"] == approx(72 / (6 + 1.5))
