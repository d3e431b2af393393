"""Test benchmarks/odour.py, and recompute the tables for real traces in benchmarks/README.md."""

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


@pytest.mark.slow
def test_the_tables_of_real_traces(benchmark, reference_data, root):
    errors, variants = benchmark["error_table"](reference_data), list(benchmark["VARIANTS"])
    page = (root / "benchmarks/README.md").read_text("utf-8").replace("*", "")
    adaptive, estimated, nominal = (errors.loc[setting] for setting in SETTINGS)
    for column in errors:
        label = "Errors in 402 test bits" if column == "total" else column
        (row,) = [line for line in page.splitlines() if line.startswith(f"| {label} |")]
        baseline = estimated.loc[variants, column]
        cells = [*adaptive.loc[FILTERS, column], f"{baseline.min()} to {baseline.max()}"]
        assert row.endswith(f"| {' | '.join(map(str, cells))} |")
    for name in [*FILTERS, *variants]:
        first = f"{name} | {adaptive.total[name]}" if name in FILTERS else f"Baseline: {name} |"
        assert f"| {first} | {estimated.total[name]} | {nominal.total[name]} |" in page
    for column, found in errors.loc["drift removed, adaptive"].drop(columns="total").items():
        assert f"| {column}, drift removed | {' | '.join(map(str, found[FILTERS]))} |" in page
