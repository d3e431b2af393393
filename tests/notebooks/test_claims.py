"""Test that every claim fails on corrupted results, and that no claim fails in a quick run."""

import copy
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import nbformat
import pandas as pd
import pytest

import mcmf
from mcmf.cli.catalogue import shipped
from mcmf.report import Claim, set_up

# For each notebook, SPOILERS has one line of code for each claim whose verdict is "holds" or
# "depends", in the order of these claims. That code corrupts the notebook's results so that the
# claim must fail.
SAME_SINR = "data['analytical'] = 1.0"
SAME_ERRORS = "data['errors'] = 500"
SPOILERS = {
    "bit_rate": [
        "data['bit_rate'] = 1.0",
        "reached['bit_rate'] /= 1.2",
        "noise_ratio = 2",
    ],
    "table1_parameters": [],
    "fig1_system": [
        "on = off",
        "csi = channel.csi(1e5, mcmf.Sampling(reference_time=1.76e-4))",
    ],
    "theorem1_matched_filter": [
        "f_opt = c",
        "mcmf.max_sinr = lambda csi: 1.0",
        "values = values + 1",
        "limits['sum'] = limits.correlator",
        "limits['correlator'] = limits['sum']",
        "difference = abs(B - by_patterns).max()",
    ],
    "fig2_sinr": [
        "data['simulated'] *= 1.1",
        "data['analytical'] = 1 / data.analytical",
        "slopes.loc['matched'] = slopes.loc['sum']",
        "slopes.loc['sum'] = slopes.loc['matched']",
        "slopes['without'] = 0",
        SAME_SINR,
        SAME_SINR,
    ],
    "fig3_ber": [
        "data.loc[data['filter'] == 'matched', 'analytical'] *= 20",
        "data['analytical'] /= 3",
        "gaps.loc['peak'] = gaps.loc['matched']",
    ],
    "fig4_filter": [
        "samples['weight'] = 1",
        "samples['ISI'] = samples.signal",
        "samples['weight'] = 1",
    ],
    "readings_of_table1": [
        "data['lead'] = 1.5",
        "data['lead'] /= 2",
        "data['lead'] *= 1.1",
        "data['beta'] *= 1.02",
        "holds['saturation'] = False",
    ],
    "exact_ber": [
        "split['after zeros'] = 0",
        "data['exact'] *= 1.2",
    ],
    "min_ber_filter": [
        "on_link = lambda *_: (1, 0.1, 1)",
        "saved.iloc[0, -1] = 0",
        "data['bound'] /= 4",
        "ratios *= 2",
    ],
    "price_of_linearity": [
        "data.loc[0, 'errors'] *= 2",
        SAME_ERRORS,
        SAME_ERRORS,
        SAME_ERRORS,
        SAME_ERRORS,
        "data.loc[4, 'errors'] *= 2",
        "memory['real'] *= 3",
        "memory['real'] *= 3",
        "memory['real'] = memory.promised",
    ],
    "when_to_sample": [
        "ratios.iloc[0, 2] = 3",
        "ratios.iloc[-1, 2] = 3",
        "shared['formula'] *= 0.9",
        "simulated = curves.poisson.iloc[3]",
        "limits['gain'] = 256 / 6",
        "limits['loss (%)'] = 5",
    ],
    "clock_offset": [
        "costs = costs[::-1].reset_index()",
        "receivers = {'matched': receivers['sum'], 'peak': receivers['peak']}",
        "means['ber'] = 0.1",
        "data['known'] = data.unknown",
    ],
    "absorbing_receiver": [
        "data['poisson'] = 0.1",
        "data['multinomial'] *= 1.3",
        "closer['poisson'], closer['errors'] = 0.01, n_symbols // 100",
        "tail['repaired'] = tail.short",
    ],
    "brownian_particles": [
        "counts = 2 * counts",
        "dense['errors'], dense['model'] = 30, 0.1",
        "mcmf.exact_ber = lambda csi, f, threshold: csi.signal[0]",
        "correlation['correlation'] = 0.2",
        "data['n_symbols'] = 10**6; data['errors'] = (1.2e6 * data.model).round()",
    ],
    "channel_estimation": [
        "ml['mean_loss_db'] = 1",
        "n_trials = 30; trials['mse'] = ml['mse'] = 2 * ml.bound.iloc[-1]",
    ],
    "decode_trace": [
        "result.filters['matched'] = result.filters['peak']",
    ],
    "own_channel": [
        "data['sinr'] *= 1.001",
    ],
}
REPORTING = [n.stem for n in shipped(["paper", "beyond"]) if "out_dir" in n.defaults]


def ledger_of(folder, stem):
    table = pd.read_csv(folder / f"data/{stem}_claims.csv")
    return table.set_index(table.claim + " (" + table["where"])


def spoilt(notebook, variables, spoiler, folder):
    """Run the code in `spoiler`, then the notebook's checks, and return their verdicts."""
    variables = variables | {
        name: copy.deepcopy(value)
        for name, value in variables.items()
        if isinstance(value, pd.DataFrame | pd.Series | mcmf.Decoding)
    }
    variables["mcmf"] = SimpleNamespace(**vars(mcmf))
    variables["report"] = replace(variables["report"], out_dir=folder)
    exec(spoiler, variables)
    for cell in nbformat.read(notebook.path, 4).cells:
        if "checks" in cell.metadata.get("tags", []):
            exec(cell.source, variables)
    return ledger_of(folder, notebook.stem).verdict


@pytest.mark.slow
def test_every_check_can_fail(notebook, ran, tmp_path):
    variables = ran(notebook.stem)
    has_claims = (variables["out_dir"] / f"data/{notebook.stem}_claims.csv").exists()
    assert has_claims == (notebook.stem in REPORTING)
    if notebook.stem in REPORTING:
        verdicts = cache(lambda spoiler: spoilt(notebook, variables, spoiler, tmp_path))
        usual = ledger_of(variables["out_dir"], notebook.stem).verdict
        claims = usual.index[usual.isin(["holds", "depends"])]
        for claim, spoiler in zip(claims, SPOILERS[notebook.stem], strict=True):
            assert verdicts(spoiler)[claim] == "not reproduced", claim


@pytest.mark.slow
@pytest.mark.parametrize("stem", REPORTING)
def test_a_quick_run_refutes_nothing(stem, execute, root, tmp_path):
    execute(stem)
    quick, usual = (ledger_of(folder, stem).verdict for folder in (tmp_path, root / "figures"))
    assert len(quick) == len(usual)
    assert [c for c, a, b in zip(quick.index, quick, usual) if a not in (b, "not tested")] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("stem", [n.stem for n in shipped() if "distance" in n.defaults])
@pytest.mark.parametrize(
    "values",
    [
        {"n_taps": 1, "n_samples": 1, "background": 0, "sample_interval": 1},
        {"enzyme_concentration": 0, "reference_time": 1.76e-4, "n_tx_min": 1e5, "n_tx_max": 1e5},
    ],
    ids=["bare", "as printed"],
)
def test_other_parameters_finish_and_refute_nothing(stem, values, execute, tmp_path):
    execute(stem, **values)
    table = ledger_of(tmp_path, stem)
    refuted = table.claim[table.verdict == "not reproduced"]
    # Only the paper's peak time of 0.176 ms may be refuted, because it depends only on the channel.
    assert refuted.str.contains("0.176").all()
    assert not table.evidence.str.contains(r"\bnan\b|\binf\b").any()
    assert stem != "fig4_filter" or table.verdict.iloc[0] != "holds"


@pytest.mark.slow
def test_a_coarse_sweep_of_delays_is_not_tested_and_runs_twice_alike(execute, tmp_path):
    variables = execute("clock_offset", n_delays=5)
    first = variables["data"]
    assert set(ledger_of(tmp_path, "clock_offset").verdict) == {"holds", "not tested"}
    assert execute("clock_offset", variables=variables, n_delays=5)["data"].equals(first)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:too few taps")
def test_without_decay_only_the_simple_filters_saturate(execute, tmp_path):
    execute("fig2_sinr", enzyme_concentration=0)
    table = ledger_of(tmp_path, "fig2_sinr")
    assert table.verdict[table.claim.str.contains("saturate")].tolist() == ["holds"] * 3


def test_only_the_reference_time_is_not_reproduced(root):
    ledger = pd.read_csv(root / "figures/claims.csv").set_index("verdict")
    assert ledger.claim[["not reproduced"]].str.contains("0.176").tolist() == [True]
    assert sorted(ledger.notebook["depends"]) == ["exact_ber", "fig3_ber", "readings_of_table1"]
    assert set(ledger.index) == {"holds", "misprint", "depends", "not reproduced"}
    assert set(ledger.index[ledger.source == "ours"]) == {"holds"}


def test_set_up_names_a_delay_that_it_picks_up(tmp_path):
    with pytest.warns(UserWarning, match="delay=0.5"):
        assert set_up("a", {"out_dir": tmp_path, "delay": 0.5})[2].delay == 0.5


@pytest.mark.parametrize(
    "values, verdict",
    [
        ({}, "not reproduced"),
        ({"n_tx_max": "1e7", "distance": 5e-7, "seed": 9}, "not reproduced"),
        ({"n_tx_max": 1e4}, "not at these parameters"),
        ({"background": 0}, "not at these parameters"),
        ({"n_taps": 2}, "not at these parameters"),
    ],
)
def test_a_failure_counts_only_at_the_usual_parameters(values, verdict, tmp_path):
    report, _, _ = set_up("a", values | {"out_dir": tmp_path}, n_tx_max=1e7)
    report.claims([Claim("a", "b", "c", False), Claim("a", "b", "c", None)])
    assert pd.read_csv(tmp_path / "data/a_claims.csv").verdict.tolist() == [verdict, "not tested"]
