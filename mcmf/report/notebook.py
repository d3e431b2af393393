"""What the notebooks share before their first result."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from mcmf.paper.channel import DiffusionChannel
from mcmf.paper.sampling import Sampling
from mcmf.report.claims import PAPER
from mcmf.report.export import Report
from mcmf.report.style import use_style


def set_up(
    stem: str, parameters: Mapping[str, Any], **usual: Any
) -> tuple[Report, DiffusionChannel, Sampling]:
    """Apply the style, and make the report, channel and sampling from a notebook's `globals()`.

    Any variable named like a field is taken, so a new notebook should build those in sight.
    A field that `parameters` lacks keeps the paper's value. `usual` gives the values of other
    parameters for which the notebook's claims are meant, so that the ledger can tell.

    >>> report, channel, sampling = set_up("mine", {"out_dir": ".", "n_taps": 5})
    >>> sampling.n_taps, report.other_parameters
    (5, True)
    """
    use_style()
    channel, sampling = _make(DiffusionChannel, parameters), _make(Sampling, parameters)
    if sampling.delay:  # the one field that notebooks have used as a loop's variable
        advice = "If an earlier run left it, restart the kernel."
        warnings.warn(f"the variable delay is {sampling.delay:g}. {advice}", stacklevel=2)
    usual = {"background": PAPER[2]} | usual
    same = [channel == DiffusionChannel(), sampling == _make(Sampling, usual)]
    same += [_equal(parameters.get(name, value), value) for name, value in usual.items()]
    return Report(stem, parameters["out_dir"], not all(same)), channel, sampling


def _make(kind: type, parameters: Mapping[str, Any]) -> Any:
    return kind(**{name: parameters.get(name, value) for name, value in asdict(kind()).items()})


def _equal(given: Any, usual: Any) -> bool:
    if usual is None or isinstance(usual, str):
        return given == usual
    return np.array_equal(np.asarray(given, float), usual)  # papermill may hand 1e6 over as text


def log_grid(low: float, high: float, per_decade: float) -> np.ndarray:
    """Whole numbers from `low` to `high`, evenly spaced on a log axis.

    >>> log_grid(10, 1000, per_decade=2)
    array([  10,   32,  100,  316, 1000])
    """
    low, high, per_decade = float(low), float(high), float(per_decade)
    if not (1 <= low <= high < 1e15 and 0 < per_decade <= 1000):
        raise ValueError(
            "a sweep needs 1 ≤ minimum ≤ maximum and up to 1000 points a decade, "
            f"got {low:g} to {high:g} with {per_decade:g}"
        )
    n_points = 1 + int(np.ceil(np.log10(high / low) * per_decade - 1e-9))
    return np.unique(np.rint(np.geomspace(low, high, n_points)).astype(np.int64))
