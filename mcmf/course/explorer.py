"""What the explorer shows for one setting, and for the grid of settings on the site."""

from itertools import product
from typing import Any

import numpy as np

from mcmf.exact.ber import exact_ber
from mcmf.paper.channel import DiffusionChannel
from mcmf.paper.filters import all_filters
from mcmf.paper.gaussian import gaussian_threshold
from mcmf.paper.model import CSI
from mcmf.paper.sampling import Sampling
from mcmf.support.checks import Array

PAPER_CHANNEL = DiffusionChannel()
STOPS: dict[str, list] = {  # where the site's sliders can stand
    "n_tx": [1e3, 3e3, 1e4, 3e4, 5e4, 1e5, 2e5, 3e5, 1e6, 3e6, 1e7],
    "duration": [0.8, 1, 1.5, 2, 3, 4],
    "background": [0.1, 0.5, 2, 10, 100, 1000],
    "isi": [False, True],
}


def explore(
    n_tx: float,
    duration: float,
    background: float,
    isi: bool,
    channel: DiffusionChannel = PAPER_CHANNEL,
    n_samples: int = 6,
    n_taps: int = 5,
) -> tuple[CSI, dict[str, tuple[Array, float, float]]]:
    """The CSI, and for each filter its weights (the largest 1), threshold and exact BER.

    The thresholds are those of Fig. 3, since `exact_threshold` can be too slow for a slider.
    """
    interval = min(Sampling.sample_interval, duration / float(n_samples))
    sampling = Sampling(n_samples, n_taps if isi else 1, interval, duration)
    csi, filters = channel.csi(n_tx, sampling, background), {}
    for name, f in all_filters(csi).items():
        f = f / np.abs(f).max()
        threshold = gaussian_threshold(csi, f)
        filters[name] = f, threshold, exact_ber(csi, f, threshold)
    return csi, filters


def grid() -> dict[str, Any]:
    """All settings of STOPS, the last fastest. It is slow, so `make refresh` stores it."""
    points = []
    for setting in product(*STOPS.values()):
        csi, filters = explore(*setting)
        weights, _, bers = zip(*filters.values())
        point = {"taps": [float(f"{count:.6g}") for count in csi.taps.ravel()]}
        point["weights"] = np.round(weights, 5).tolist()
        points.append(point | {"ber": [float(f"{ber:.1e}") for ber in bers]})
    return {"stops": STOPS, "points": points}
