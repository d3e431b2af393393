"""A channel with any impulse response. The paper's matched filter applies to every such channel."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcmf.paper.model import CSI
from mcmf.paper.sampling import PAPER_SAMPLING, Sampling, require_sampling, warn_if_cut_off
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike

# The times, in seconds, at which the search for the peak starts. They run from a picosecond to
# three years, and each is 0.23 % later than the previous time.
SEARCH_TIMES = np.geomspace(1e-12, 1e8, 20_001)
# How often the search is repeated near the highest value found so far. Each repetition divides the
# step by 10.
N_REFINEMENTS = 6
# A formula that subtracts two nearly equal numbers can give a slightly negative result. A value of
# the response between -ROUNDING and 0 is therefore read as 0.
ROUNDING = 1e-15
# Two times long after the pulse, in units of the peak time. Any physical response falls between
# them. An interpolated table often stays at its last value, or grows without limit.
LATE_TIMES = np.array([1e7, 1e8])
ADVICE = (
    "The response must be defined at every time above 0, also before and after the pulse. For a "
    "table of counts, use np.interp(t, times, values, left=0, right=0), which is 0 outside the "
    "table. For a formula that starts at the time t0, use np.where(t > t0, formula, 0). Replace "
    "any math.exp with np.exp."
)


@dataclass(frozen=True, init=False)
class CustomChannel:
    """A channel whose impulse response is any function of time.

    Call `csi` to get the expected counts, from which the filters are designed. The Poisson model
    (1) assumes that no two samples count the same molecules. This class cannot check that
    assumption, because it does not know how the molecules move.

    Parameters
    ----------
    response : function
        `response(t)` is the expected count in a sample, per released molecule, `t` seconds after a
        release. It must be finite and at least 0 for every t > 0, so return 0 outside the range
        of your model. A function that accepts a NumPy array is fastest, but a function of one
        number also works.
    peak_time : float or None
        The time of the response's peak in seconds, which is the default reference time T_ref.
        With None, the peak is found by a search from 1e-12 s to 1e8 s. The search can miss a pulse
        whose width is below 0.3 % of its arrival time. Give `peak_time` for such a pulse, or to
        set T_ref for a response that has no peak.

    Raises
    ------
    ValueError
        If the response is negative, is not finite or is zero everywhere. A response that has no
        peak causes this error only if `peak_time` is None.

    Warns
    -----
    UserWarning
        If the response is above 1 at `peak_time`. It then probably includes the factor N_tx.

    Examples
    --------
    >>> channel = CustomChannel(lambda t: 1e-4 * t**3 * np.exp(-t))
    >>> print(f"{channel.peak_time:.3f} s, {channel.cir(channel.peak_time, 1e5):.1f} molecules")
    3.000 s, 13.4 molecules
    >>> channel.csi(n_tx=1e5).taps.shape
    (3, 6)
    """

    response: Callable[[Any], Any]
    peak_time: float

    def __init__(self, response: Callable[[Any], Any], peak_time: float | None = None) -> None:
        if not callable(response):
            raise ValueError("`response` must be a function of time, such as lambda t: t * 2**-t")
        vars(self).update(response=response)
        vars(self).update(peak_time=self._find_peak() if peak_time is None else peak_time)
        checks.store(self, checks.number, "peak_time", positive=True)
        height = self.cir(self.peak_time, 1)
        if not height:
            raise ValueError("the response is zero at `peak_time`: give the peak's time in seconds")
        if height > 1:
            warnings.warn(
                f"the response reaches {height:.6g}, but one released molecule gives a count of at "
                "most 1. If the response is for a whole release, divide it by the number of "
                "molecules released. If it is a concentration, multiply it by the receiver's "
                "volume.",
                stacklevel=2,
            )

    def cir(self, t: ArrayLike, n_tx: float) -> Array:
        """Return the channel impulse response: the expected count after one release.

        Parameters
        ----------
        t : float or array
            The time since the release, in seconds. At least 0. The count at t = 0 is 0.
        n_tx : float
            N_tx, the number of molecules released. At least 0.

        Returns
        -------
        array with the shape of `t`
            `n_tx` times the response, without background.
        """
        t = checks.array("t", t)
        values = np.zeros(t.shape)
        with np.errstate(all="ignore"):  # A formula may overflow harmlessly at extreme times.
            values[t > 0] = self._values(t[t > 0])
        wrong = ~np.isfinite(values) | (values < -ROUNDING)
        if wrong.any():
            raise ValueError(
                f"the response is {values[wrong][0]:.3g} at t = {t[wrong][0]:.3g} s, but it must "
                f"be finite and not negative. {ADVICE}"
            )
        return checks.number("n_tx", n_tx) * np.maximum(values, 0)

    def csi(self, n_tx: float, sampling: Sampling = PAPER_SAMPLING, background: float = 2) -> CSI:
        """Sample the impulse response, and return the expected counts for the Poisson model (1).

        Parameters
        ----------
        n_tx : float
            N_tx, the number of molecules released for a 1. At least 0.
        sampling : Sampling
            When the receiver counts, and how many taps are kept. The default is the paper's
            M = 6 samples per symbol and L = 3 taps. If the pulse arrives long after the release,
            use `Sampling.delay` to move the samples onto the pulse.
        background : float
            c_ext, the expected number of molecules from other sources in each sample. At least 0.

        Returns
        -------
        CSI
            The expected counts. The taps have shape (L, M). They can have more than L rows if
            `sampling.delay` is not 0.

        Warns
        -----
        UserWarning
            If `sampling.n_taps` is above 1 and the taps leave out more than 5 % of the molecules
            that the receiver counts, or if the response does not fall to 0 after the pulse.
        """
        require_sampling(sampling)
        csi = CSI(self.cir(sampling.times(self), n_tx), background, n_later=sampling.n_later)
        if sampling.n_taps > 1 and self._never_ends():
            warnings.warn(
                "the response does not fall to 0 after the pulse, so no number of taps can hold "
                f"it. {ADVICE} Leave any background out of the response.",
                stacklevel=2,
            )
        else:
            warn_if_cut_off(sampling, self, partial(self.cir, n_tx=n_tx))
        return csi

    def _never_ends(self) -> bool:
        """Return whether the response stays constant, or grows, long after the pulse."""
        late, later = self.cir(self.peak_time * LATE_TIMES, 1)
        return later >= late > ROUNDING * self.cir(self.peak_time, 1)

    def _values(self, times: Array) -> ArrayLike:
        """Return the response at `times`. If possible, call the function for all times at once."""

        def alone(i: int) -> float:
            return np.reshape(self.response(times[[i]]), 1)[0]

        try:
            # Copy both arrays. The function may change its argument, as `t /= 60` does, and it may
            # reuse the array that it returns.
            values = np.reshape(self.response(times.copy()), times.shape).copy()
            # A function of one number may accept an array, but add up values of different times,
            # as np.sum does. To notice this, recompute the two highest values in separate calls.
            if all(np.isclose(alone(i), values[i], atol=0) for i in np.argsort(values)[-2:]):
                return values
            return [alone(i) for i in range(len(times))]
        except (TypeError, ValueError, IndexError):
            return [self._one_value(time) for time in times]

    def _one_value(self, t: float) -> float:
        try:
            return self.response(t)
        except (OverflowError, ValueError, IndexError) as error:
            raise ValueError(f"the response fails at t = {t:.3g} s. {ADVICE}") from error

    def _find_peak(self) -> float:
        """Return the first time at which the response is highest."""
        times, values = SEARCH_TIMES, self.cir(SEARCH_TIMES, 1)
        if not values.any():
            raise ValueError(
                "the response is zero at every time that was tried. Check that it takes the time "
                "in seconds. If it is a very narrow pulse, give its `peak_time`."
            )
        if np.isclose(values[[0, -1]], values.max(), atol=0).any():
            raise ValueError(
                "the response has no peak: it is highest at the start or at the end of the search, "
                f"which runs from 1e-12 s to 1e8 s. {ADVICE} If the response really has no peak, "
                "give a `peak_time`, which will serve as the reference time T_ref."
            )
        for _ in range(N_REFINEMENTS):
            best = np.clip(values.argmax(), 1, len(times) - 2)
            times = np.linspace(times[best - 1], times[best + 1], 21)
            values = self.cir(times, 1)
        return times[values.argmax()]


def half_height_times(pulse: Any) -> tuple[float, float]:
    """Return when a channel's pulse rises above half of its peak, and when it falls below it again.

    `pulse` is any channel that has `peak_time` and `cir`. Users' copies of the notebooks import
    this function.
    """
    peak, start = pulse.peak_time, getattr(pulse, "start", 0)

    def search(t: Array) -> tuple[float, float]:
        low = t[pulse.cir(t, 1) < pulse.cir(peak, 1) / 2]
        if not np.any(low > peak):
            raise ValueError("the response must fall below half of its peak, but it never does")
        return low[low < peak].max(initial=start), low[low > peak].min()

    rise, fall = search(start + (peak - start) * np.geomspace(1e-3, 1e3, 600_001))
    if fall - rise < 0.1 * (peak - start):  # That grid is too coarse for a late, narrow pulse.
        return search(np.linspace(rise, fall, 600_001))
    return rise, fall
