"""A recorded signal: cutting it into samples."""

import warnings
from dataclasses import dataclass

import numpy as np

from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike

MAX_READINGS = 20_000_000  # about 2 GB of working memory
MAX_STRETCH, MAX_PAUSE = 10, 1e5  # gaps may make a trace this many times, plus readings, longer


@dataclass(frozen=True)
class Timing:
    """How a trace is cut: from about `start`, into symbols of `period` with `n_samples` each."""

    start: float  # like all times here, counted from the first reading
    period: float
    n_samples: int
    chance: float = 0  # that wrong bits would fit as well as the known ones do there
    search: tuple[Array, Array] | None = None  # the periods tried, and the misfit of each
    drifts: bool = False  # whether the filters must keep learning
    doubtful: bool = False  # whether one pulse explains too little of it to vouch for the period


class Trace:
    """Readings at rising times. Each holds until the next, so any stretch of time has a mean."""

    def __init__(self, times: ArrayLike, readings: ArrayLike) -> None:
        t, values = _checked(times, readings)
        steps = np.diff(t)
        self.origin, t = t[0], t - t[0]
        if not steps.all():
            t = _spread_ties(t)
        known = values[~np.isnan(values)]
        self.n_missing = len(values) - len(known)
        self.could_be_counts = bool(known.min() >= 0 and (known % 1 == 0).all())
        if self.n_missing:
            _fill_gaps(t, values, self.origin)
        self.step = float(np.median(np.diff(t)))
        self.edges = np.r_[t, t[-1] + self.step]
        self.duration = float(self.edges[-1])
        if self.duration > (MAX_STRETCH * len(t) + MAX_PAUSE) * self.step:
            i = int(steps.argmax())
            raise ValueError(
                f"time jumps by {steps[i]:g} s at reading {i + 2}: cut the trace there"
            )
        # Centred and scaled, so that the running integral keeps its digits in any unit.
        self.offset, self.unit = float(np.median(values)), float(np.ptp(values))
        self._last = (values[-1] - self.offset) / self.unit
        self._integral = np.r_[
            0, np.cumsum((values - self.offset) / self.unit * np.diff(self.edges))
        ]

    def samples(self, start: ArrayLike, period: ArrayLike, symbols: Array, m: int) -> Array:
        """Means over `m` equal parts of the numbered `symbols`, as (reading - offset) / unit.

        The shape is (symbols, m), after those of `start` and `period` if they are arrays. Past the
        end, the last reading holds.
        """
        start, width = np.asarray(start)[..., None, None], np.asarray(period)[..., None, None] / m
        cuts = start + width * (m * symbols[:, None] + np.arange(m + 1))
        area = np.interp(cuts, self.edges, self._integral)
        return np.diff(area + self._last * np.maximum(cuts - self.duration, 0)) / width

    def restore(self, samples: Array) -> Array:
        """`samples` back in the unit of the readings."""
        return samples * self.unit + self.offset


def _checked(times: ArrayLike, readings: ArrayLike) -> tuple[Array, Array]:
    t = checks.array("times", times, ndim=1, signed=True)
    checks.whole("the number of readings", len(t), 2, MAX_READINGS)
    values = np.array(readings, dtype=float)
    if values.shape != t.shape or np.isinf(values).any():
        raise ValueError(f"readings needs a number or NaN for each of the {len(t)} times")
    backwards = np.diff(t) < 0
    if backwards.any():
        i = int(backwards.argmax())
        raise ValueError(f"time runs backwards at reading {i + 2}: {t[i]:g}, then {t[i + 1]:g}")
    if np.isnan(values).all() or np.nanmin(values) == np.nanmax(values):
        raise ValueError("the readings never change: is this the right column?")
    return t, values


def _fill_gaps(t: Array, values: Array, origin: float) -> None:
    missing = np.isnan(values)
    warnings.warn(
        f"{missing.sum()} of {len(t)} readings are missing, the first at "
        f"{origin + t[missing][0]:g} s. They keep their place and are interpolated.",
        stacklevel=4,
    )
    values[missing] = np.interp(t[missing], t[~missing], values[~missing])


def _spread_ties(t: Array) -> Array:
    """A clock coarser than the readings repeats its values. Space those readings evenly."""
    ticks, first = np.unique(t, return_index=True)
    if len(ticks) < 2:
        raise ValueError("all times are equal: give a sample rate in their place")
    rate = (first[-1] - first[0]) / ticks[-1]
    return np.interp(
        np.arange(len(t)), [*first, len(t)], [*ticks, ticks[-1] + (len(t) - first[-1]) / rate]
    )
