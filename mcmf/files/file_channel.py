"""A channel whose response is known only at the times of a file's rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from mcmf.custom import CustomChannel
from mcmf.paper.model import CSI
from mcmf.paper.sampling import PAPER_SAMPLING, Sampling, require_sampling, warn_if_cut_off
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike

# The response counts as over when it has reached this fraction of its total. Rows after that time
# need no taps.
COMPLETE = 0.9999


@dataclass(frozen=True, eq=False)
class FileChannel:
    """The channel that `read_response` returns. Its response is 0 outside the file's times.

    Attributes
    ----------
    times : array of shape (n_rows,)
        The times of the file's rows, in seconds after the release.
    shares : array of shape (n_rows,)
        The file's numbers of molecules, divided by the number that was released.
    kind : {"count", "arrivals", "total"}
        What these numbers mean, as in `read_response`.
    start : float
        The time at which the pulse starts, in seconds after the release.
    """

    times: Array
    shares: Array
    kind: str
    start: float = 0

    @property
    def absorbs(self) -> bool:
        """Whether the receiver absorbs the molecules that it counts."""
        return self.kind != "count"

    @property
    def peak_time(self) -> float:
        """The time at which the count, or the rate of arrivals, is highest, in seconds."""
        return self._pulse.peak_time

    @cached_property
    def end(self) -> float:
        """The time at which the response is over, in seconds after the release."""
        total = self.total(self.total.x)
        return self.total.x[np.argmax(total >= COMPLETE * total[-1])]

    @cached_property
    def total(self) -> CubicHermiteSpline:
        """A smooth curve that never falls, for the share that has arrived by each time.

        For a passive receiver, the curve is the integral of the response.
        """
        times, shares = self.times, self.shares
        if self.kind == "count":
            shares = shares * np.gradient(times)
        total = np.maximum.accumulate(shares) if self.kind == "total" else np.cumsum(shares)
        last = np.r_[np.diff(times) > 0, True]  # Of several rows with one time, keep the last.
        times, total = times[last], total[last]
        if total[0] > 0:  # The first step is taken to be as long as the second.
            times, total = np.r_[2 * times[0] - times[1], times], np.r_[0, total]
        # A cubic cannot fall if its slope at both ends is between 0 and 3 times its mean slope.
        rates = np.diff(total) / np.diff(times)
        limits = 3 * np.minimum(np.r_[rates[0], rates], np.r_[rates, rates[-1]])
        slopes = np.clip(CubicSpline(times, total)(times, 1), 0, limits)
        return CubicHermiteSpline(times, total, slopes)

    def cir(self, t: ArrayLike, n_tx: float) -> Array:
        """Return the pulse `t` seconds after a release of `n_tx` molecules.

        For a passive receiver, the pulse is the expected count. For an absorbing receiver, it is
        the expected number of arrivals per second, averaged over a short time.
        """
        return self._pulse.cir(t, n_tx) / (self._averaging_time if self.absorbs else 1)

    def csi(self, n_tx: float, sampling: Sampling = PAPER_SAMPLING, background: float = 2) -> CSI:
        """Return the expected counts, with the arguments and warnings of `CustomChannel.csi`.

        An absorbing receiver counts the molecules that arrive during the sample interval that ends
        at the sample's time, as in `AbsorbingChannel`.
        """

        def mean(t: Array) -> Array:
            if not self.absorbs:
                return self.cir(t, n_tx)
            starts = t - sampling.sample_interval * sampling.unit(self)
            return checks.number("n_tx", n_tx) * (t > 0) * self._arrived(starts, t)

        require_sampling(sampling)
        csi = CSI(mean(sampling.times(self)), background, n_later=sampling.n_later)
        warn_if_cut_off(sampling, self, mean, end=self.end)
        return csi

    def as_sampled(self, interval: float) -> CustomChannel:
        """Return the response that samples see if they are `interval` seconds apart."""
        return self._arrivals_between(before=interval, after=0) if self.absorbs else self._pulse

    def released_at(self, time: float) -> "FileChannel":
        """Return the channel whose release is at `time` on this channel's clock."""
        return FileChannel(self.times - time, self.shares, self.kind)

    @cached_property
    def _pulse(self) -> CustomChannel:
        if self.absorbs:
            return self._arrivals_between(self._averaging_time / 2, self._averaging_time / 2)
        peak_time = self.times[np.argmax(self.shares * (self.times > 0))]
        return CustomChannel(
            lambda t: np.interp(t, self.times, self.shares, left=0, right=0), peak_time
        )

    @cached_property
    def _averaging_time(self) -> float:
        """The shortest time in which 5 % of the molecules arrive.

        Short time steps hold few molecules, and are noisy. So the rate of arrivals is averaged over
        this time, which does not depend on the time step.
        """
        arrived = self.total(self.total.x)
        quantiles = np.interp(np.linspace(0.001, 0.999, 999) * arrived[-1], arrived, self.total.x)
        return (quantiles[50:] - quantiles[:-50]).min()

    def _arrived(self, starts: Array, ends: Array) -> Array:
        """Return the share of the molecules that arrives between each start and its end."""
        early, late = self.total(np.clip([starts, ends], *self.total.x[[0, -1]]))
        return np.maximum(late - early, 0)

    def _arrivals_between(self, before: float, after: float) -> CustomChannel:
        """Return the channel whose response at t is the share from t - before to t + after."""

        def share(t: Array) -> Array:
            return self._arrived(t - before, t + after)

        # The peak is near one of the file's times. Find that time, and then search around it.
        t = self.total.x[1:] + (before - after) / 2
        best = int(share(t).argmax())
        t = np.linspace(t[max(best - 1, 0)], t[min(best + 1, len(t) - 1)], 2001)
        return CustomChannel(share, t[np.argmax(share(t) * (t > 0))])
