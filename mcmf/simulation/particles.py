"""Simulation with Brownian molecules in place of the Poisson model."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from mcmf.paper.channel import DiffusionChannel
from mcmf.paper.model import CSI
from mcmf.paper.sampling import PAPER_SAMPLING, Sampling, require_sampling
from mcmf.simulation.brownian import Cloud
from mcmf.simulation.link import ErrorCount, Receiver, count_errors
from mcmf.simulation.workers import run_chunks
from mcmf.support import checks
from mcmf.support.checks import ArrayLike, Counts, Seed

MAX_MOLECULES = 1e9
MAX_TIMES = 1000  # a cloud holds a table of all pairs of times
MAX_RESULT = 5e8  # entries: 4 GB


def particle_counts(
    channel: DiffusionChannel,
    n_tx: int,
    times: ArrayLike,
    n_releases: int,
    seed: Seed = None,
    *,
    workers: int | None = None,
    progress: bool = False,
) -> Counts:
    """Molecules inside the receiver at `times` (seconds), for independent releases of `n_tx`.

    The molecules diffuse, drift and decay. There is no time step: the counts have their true
    joint distribution, with mean `channel.exact_cir`. Shape (n_releases, len(times)).
    Limits: 1e9 molecules, 1000 times, 5e8 entries in the result.

    >>> particle_counts(DiffusionChannel(), 100_000, [2e-5, 5e-5], 1000, seed=1).mean(0).round()
    array([ 1., 13.])
    """
    checks.kind("channel", channel, DiffusionChannel, "DiffusionChannel()")
    times = checks.array("times", times, ndim=1)
    checks.whole("the number of times", len(times), 1, MAX_TIMES)
    n_releases = checks.whole("n_releases", n_releases, 0, MAX_RESULT // len(times))
    n_tx = checks.whole("n_tx", n_tx, 0, MAX_MOLECULES)
    counts = np.empty((n_releases, len(times)), np.int64)
    later = times > 0
    counts[:, ~later] = n_tx * (channel.distance < channel.receiver_radius)
    if later.any():
        distinct, column = np.unique(times[later], return_inverse=True)
        cloud, row = Cloud(channel, n_tx, distinct), 0
        for part in run_chunks(cloud.draw, n_releases, cloud.releases, seed, workers, progress):
            counts[row : row + len(part), later] = part[:, column]
            row += len(part)
    return counts


def simulate_particles(
    channel: DiffusionChannel,
    n_tx: int,
    receivers: Mapping[str, Receiver],
    n_symbols: int = 1_000_000,
    *,
    sampling: Sampling = PAPER_SAMPLING,
    background: float = 2,
    seed: Seed = None,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, ErrorCount]:
    """Like `simulate`, with each 1 a release of Brownian molecules.

    A release is followed for `sampling.n_taps` symbols, so raise that to keep a long tail.
    Foreign molecules are independent Poisson counts with mean `background`.

    >>> simulate_particles(DiffusionChannel(), 1e6, {"sum": ([1] * 6, 380)}, 500, seed=1)
    {'sum': ErrorCount(errors=0, n_symbols=500, sinr=...)}
    """
    checks.kind("channel", channel, DiffusionChannel, "DiffusionChannel()")
    require_sampling(sampling)
    n_tx, times = checks.whole("n_tx", n_tx, 0, MAX_MOLECULES), sampling.times(channel)
    checks.whole("n_taps times n_samples", times.size, 1, MAX_TIMES)
    csi = CSI(channel.exact_cir(times, n_tx), background, n_later=sampling.n_later)
    # The places in the taps of the samples that come after the release, in time order.
    places = np.argsort(times, axis=None)[np.count_nonzero(times == 0) :]
    checks.whole("the number of samples after the release", len(places), 1, MAX_TIMES)
    cloud = Cloud(channel, n_tx, times.ravel()[places])
    chunk = max(2 * cloud.releases, 20 * csi.n_taps)
    draw = partial(_draw_link, csi, cloud, places)
    return count_errors(csi, draw, receivers, n_symbols, chunk, seed, workers, progress)


def _draw_link(
    csi: CSI, cloud: Cloud, places: Counts, bits: Counts, rng: np.random.Generator
) -> Counts:
    ones = np.flatnonzero(bits)
    releases = np.zeros((len(ones), csi.taps.size), np.int64)
    releases[:, places] = cloud.draw(len(ones), rng)
    # Spare rows at the end catch the last tails, and by a negative index the first bits' heads.
    counts = rng.poisson(csi.background, (len(bits) + csi.n_taps, csi.n_samples))
    for lag, tap in zip(csi.lags, np.split(releases, csi.n_taps, axis=1)):
        counts[ones + lag] += tap
    return counts[: len(bits)]
