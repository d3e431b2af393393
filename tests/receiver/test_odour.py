"""Test benchmarks/odour.py, and recompute the tables for real traces in benchmarks/README.md."""

import re
import runpy

import numpy as np
import pytest

from mcmf.receiver.trace import Trace

FILTERS = ["matched", "sum", "correlator", "peak"]
SETTINGS = ["estimated duration, adaptive", "estimated duration, fixed", "nominal duration, fixed"]


@pytest.fixture(scope="module")
def benchmark(root):
    return runpy.run_path(str(root / "benchmarks/odour.py"))


def test_the_baseline_cancels_a_drift_and_learns_only_from_the_training_symbols(benchmark):
    rng = np.random.default_rng(1)
    bits, t = rng.integers(2, size=200), np.arange(6030.0)
    # A symbol has 30 readings, and the first symbol starts at reading 30. If the bit is 1, a pulse
    # of height 1 fills the second half of the symbol. The offset drifts by 60 over the trace.
    pulses = np.r_[np.zeros(30), np.outer(bits, np.arange(30) >= 15).ravel()]
    readings = pulses + t / 100 + rng.normal(0, 0.1, len(t))
    # Replace the later symbols with noise. The decisions on the first 100 symbols must not change.
    garbled = np.where(t < 30 * 103, readings, rng.normal(0, 100, len(t)))
    for variant in benchmark["VARIANTS"]:
        for x, n_intact in [(readings, 200), (garbled, 100)]:
            decided = benchmark["two_sample_decisions"](
                Trace(t, x), bits[:66], n_bits=200, start=48, duration=30, variant=variant
            )
            assert np.array_equal(decided[:n_intact], bits[:n_intact])


def has_row(page, label, end):
    """Say whether a table row in `page` has the word `label`, and ends with the numbers `end`."""
    for row in re.findall(r"(?m)^\s*\|.*", page):
        words = re.findall(r"[\w.]+", row)
        numbers = [int(word) for word in words if word.isdigit()]
        if str(label) in words and numbers[-len(end) :] == list(end):
            return True
    return False


@pytest.mark.slow
def test_the_tables_of_real_traces(benchmark, reference_data, root):
    errors, variants = benchmark["error_table"](reference_data), list(benchmark["VARIANTS"])
    page = (root / "benchmarks/README.md").read_text("utf-8")
    adaptive, estimated, nominal = (errors.loc[setting] for setting in SETTINGS)
    for label, column in zip([10, 20, 30, 402], errors, strict=True):
        baseline = estimated.loc[variants, column]
        assert has_row(
            page, label, [*adaptive.loc[FILTERS, column], baseline.min(), baseline.max()]
        )
    for name in FILTERS:
        assert has_row(page, name, [table.total[name] for table in (adaptive, estimated, nominal)])
    for name in variants:
        assert has_row(page, "Baseline", [estimated.total[name], nominal.total[name]])
    for duration in benchmark["NOMINAL_DURATIONS"]:
        assert has_row(
            page, duration, errors.loc["drift removed, adaptive"].loc[FILTERS, f"{duration} s"]
        )
    for setting, factor in benchmark["WRONG_DURATIONS"].items():
        assert has_row(page, factor, errors.loc[setting].total[FILTERS])
