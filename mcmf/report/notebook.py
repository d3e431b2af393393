"""Helpers for the first cells of a notebook: the set-up and the grid of a parameter sweep."""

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
    """Apply the plot style, and build a `Report`, a `DiffusionChannel` and a `Sampling`.

    In a new notebook, do not call `set_up`. Call `use_style`, and create these three objects
    yourself, because `set_up` has the following risk. If `parameters` is `globals()`, any variable
    of the notebook can change the channel or the sampling by accident. For example, a variable
    named `distance` sets the channel's distance.

    Parameters
    ----------
    stem : str
        The start of the result files' names, as in `Report`.
    parameters : mapping of str to value
        Usually the notebook's `globals()`. It must contain "out_dir", the folder for the results.
        If an entry has the name of a field of `DiffusionChannel` or `Sampling`, the entry sets that
        field. The other fields keep the paper's values.
    **usual
        The parameter values that the notebook's claims assume, such as `n_tx=1e5`.
        The paper's `background=2` is assumed unless you give another value.

    Returns
    -------
    report : Report
        The report. Its field `other_parameters` is True if the channel is not the paper's, or if
        another parameter differs from the value that the claims assume. If `usual` gives a value
        for a parameter, the claims assume that value. Otherwise they assume the paper's value.
    channel : DiffusionChannel
        The channel that `parameters` describes.
    sampling : Sampling
        The sampling that `parameters` describes.

    Examples
    --------
    >>> report, channel, sampling = set_up("mine", {"out_dir": ".", "n_taps": 5})
    >>> sampling.n_taps, report.other_parameters
    (5, True)
    """
    use_style()
    channel, sampling = _make(DiffusionChannel, parameters), _make(Sampling, parameters)
    # Some notebooks use `delay` as a loop variable, so it may still hold a value from an earlier
    # run.
    if sampling.delay:
        warnings.warn(
            f"the notebook has set delay={sampling.delay:g}, which shifts all sampling times. If "
            "this value is left over from an earlier run, restart the kernel.",
            stacklevel=2,
        )
    usual = {"background": PAPER[2]} | usual
    same = [channel == DiffusionChannel(), sampling == _make(Sampling, usual)]
    same += [_equal(parameters.get(name, value), value) for name, value in usual.items()]
    return Report(stem, parameters["out_dir"], other_parameters=not all(same)), channel, sampling


def _make(kind: type, parameters: Mapping[str, Any]) -> Any:
    """Build the dataclass `kind` from the entries of `parameters` that match its fields."""
    return kind(**{name: parameters.get(name, value) for name, value in asdict(kind()).items()})


def _equal(given: Any, usual: Any) -> bool:
    """Return whether the value `given` equals `usual`, the value that the claims assume."""
    if usual is None or isinstance(usual, str):
        return given == usual
    # Convert to float, because papermill may pass a number such as 1e6 as a string.
    return np.array_equal(np.asarray(given, float), usual)


def log_grid(low: float, high: float, per_decade: float) -> np.ndarray:
    """Return whole numbers that are evenly spaced on a logarithmic axis.

    Parameters
    ----------
    low, high : float
        The first and the last value, with 1 ≤ low ≤ high < 1e15.
    per_decade : float
        The number of points per factor of 10. It must be greater than 0 and at most 1000.

    Returns
    -------
    integer array
        The values in increasing order, rounded to whole numbers, without duplicates.

    Examples
    --------
    >>> log_grid(10, 1000, per_decade=2)
    array([  10,   32,  100,  316, 1000])
    """
    low, high, per_decade = float(low), float(high), float(per_decade)
    if not (1 <= low <= high < 1e15 and 0 < per_decade <= 1000):
        raise ValueError(
            f"a sweep from {low:g} to {high:g} with {per_decade:g} points per decade is not "
            "allowed. The range must satisfy 1 ≤ minimum ≤ maximum < 1e15. The number of points "
            "per decade must be greater than 0 and at most 1000"
        )
    n_points = 1 + int(np.ceil(np.log10(high / low) * per_decade - 1e-9))
    return np.unique(np.rint(np.geomspace(low, high, n_points)).astype(np.int64))
