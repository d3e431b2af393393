"""Test what `mcmf design` prints."""

import json
import math

from click.testing import CliRunner
from pytest import approx
from scipy import stats

import mcmf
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
    assert list(filters)[4:] == ["min_ber", "chernoff", "worst_case"]
    assert filters["chernoff"]["ber_bound"] == approx(filters["worst_case"]["ber_bound"])
    assert filters["worst_case"]["ber_bound"] == approx(math.exp(-((4 - 2) ** 2) / 2))
    assert "1.353e-01" in cli(*args)
    for row in filters.values():
        assert row["sinr"] == approx(72 / 10)
        assert row["exact_ber"] == approx((stats.poisson.sf(8, 4) + stats.poisson.cdf(8, 16)) / 2)


def test_design_says_why_it_leaves_out_the_worst_case_filter(tmp_path):
    (tmp_path / "taps.csv").write_text("4,4\n5,2\n2,5\n")
    words = ["design", str(tmp_path / "taps.csv"), "--background", "2"]
    assert "worst_case" not in json.loads(cli(*words, "--json"))["filters"]
    result = CliRunner().invoke(main, words)
    assert result.exit_code == 0 and "worst_case" in result.stderr


def test_design_prints_each_weight_under_its_column_name(tmp_path):
    (tmp_path / "taps.csv").write_text("late,early\n11,2\n")
    lines = cli("design", tmp_path / "taps.csv", "--background", 1).splitlines()
    heading, peak = lines[2], next(line for line in lines if line.startswith("peak"))
    assert [peak[heading.index(name) + len(name) - 1] for name in ("late", "early")] == ["1", "0"]


def test_design_uses_the_given_background(tmp_path):
    (tmp_path / "taps.csv").write_text("12\n")
    result = json.loads(cli("design", tmp_path / "taps.csv", "--background", 1.5, "--json"))
    assert result["filters"]["sum"]["sinr"] == approx(72 / (6 + 1.5))


def test_a_ber_that_is_not_accurate_enough_is_shown_as_a_range(tmp_path):
    (tmp_path / "taps.csv").write_text("74,72,17,64,16,22,1,0\n")
    words = ["design", tmp_path / "taps.csv", "--background", 0]
    filters = json.loads(cli(*words, "--json"))["filters"]
    assert filters["sum"]["exact_ber"] == approx(math.exp(-266) / 2, rel=1e-3, abs=0)
    low, high = filters["worst_case"]["exact_ber_range"]
    assert filters["worst_case"]["exact_ber"] is None and 0 < low < high < 1.01 * low
    assert all(name in cli(*words) for name in filters)


def test_the_table_compares_all_filters_at_their_best_thresholds(tmp_path):
    csi = mcmf.DiffusionChannel().csi(1e5)
    (tmp_path / "taps.csv").write_text("\n".join(",".join(map(str, tap)) for tap in csi.taps))
    words = ["design", tmp_path / "taps.csv", "--background", 2]
    filters = json.loads(cli(*words, "--json"))["filters"]
    worst, matched = filters["worst_case"], filters["matched"]
    assert worst["best_ber"] < matched["best_ber"] == matched["exact_ber"] < worst["exact_ber"]
    assert (worst["threshold"], filters["chernoff"]["threshold"]) == approx((30.374, 32.144), 1e-4)
    printed = {line.split()[0]: line.split() for line in cli(*words).splitlines() if line}
    for name, row in filters.items():
        ber = mcmf.exact_ber(csi, row["weights"], row["best_threshold"])
        assert ber == approx(row["best_ber"], rel=1e-9, abs=0)
        shown = list(map(float, printed[name][2:4]))
        assert shown == approx([row["best_ber"], row["best_threshold"]], rel=1e-3)
