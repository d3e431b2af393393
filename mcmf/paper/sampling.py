"""The times at which the receiver counts molecules, as in Section IV of the paper."""

import warnings
from bisect import bisect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from mcmf.paper.model import MAX_SAMPLES, MAX_TAPS
from mcmf.support import checks
from mcmf.support.checks import Array
from mcmf.support.lags import row_lags

# The tolerance for deciding that a time lies exactly on a symbol boundary, in symbol durations.
# It keeps rounding errors from moving a sample into the next symbol.
TIME_TOLERANCE = 1e-12
# A channel's `csi` warns if the taps omit more than this fraction of the counted molecules. The
# omitted molecules raise the true BER. This table is for the matched filter, at a BER of 1e-4 in a
# 3-tap model of the paper's channel:
#   share left out       0.6 %   4 %   6 %   13 %
#   true BER / 1e-4      1.03    1.3   1.5   2.6
# The first column is for Table I, and the others are for fewer enzymes. A limit of 3 % would be too
# strict: the default `AbsorbingChannel` would exceed it even with the largest number of taps.
# Filters that do not cancel ISI can suffer much more, as the docstring of `Sampling` says.
MAX_DROPPED_SHARE = 0.05
# The lags at which `warn_if_cut_off` evaluates the pulse's tail, in symbols after the last tap.
# They start with 1, 2, 3, and later grow by about 15 % per step. They extend to 1e9 because a tail
# without decay falls only as t^(-3/2).
TAIL_LAGS = np.unique(np.rint(np.geomspace(1, 1e9, 150)))
# A sample misses the pulse if its expected count is below this fraction of the pulse's height.
MISSED = 0.02
# The samples come too early if the last of them is taken before the pulse has reached this fraction
# of its height.
TOO_EARLY = 0.8


class Channel(Protocol):
    """Any channel that has a `peak_time`, in seconds. That time is the default reference time."""

    @property
    def peak_time(self) -> float: ...


@dataclass(frozen=True)
class Sampling:
    """The times at which the receiver counts molecules.

    The defaults are those of the paper's Figs. 3 and 4. Durations are multiples of the reference
    time T_ref. To give them in seconds, set `reference_time=1`.

    Parameters
    ----------
    n_samples : int
        M, the number of samples per symbol, from 1 to 256.
    n_taps : int
        L, the channel's memory in symbols, from 1 to 1000. The impulse response is cut off after
        L symbols. A channel's `csi` warns if this leaves out more than 5 % of the molecules that
        the receiver counts. `n_taps=1` means a channel without inter-symbol interference, and
        never causes that warning. Leaving out less than 5 % can also make the predicted bit error
        rate (BER) too low. For example, with `DiffusionChannel(enzyme_concentration=0.35e23)` and
        `n_tx=2e5`, the default taps leave out 4 %, and there is no warning. The true BER of
        `correlator_filter` is then 8.5 times the predicted BER. To check your result, repeat your
        calculation with more taps.
    sample_interval : float
        Δt, the time between samples, in units of T_ref. Greater than 0. The first sample is taken
        Δt after the start of the symbol.
    symbol_duration : float
        T_symb, in units of T_ref. At least `n_samples` times `sample_interval`.
    reference_time : float or None
        T_ref in seconds, greater than 0. None means the `peak_time` of the channel.
    delay : float
        The offset of the receiver's clock, in units of T_ref. A positive delay makes every sample
        late, and a negative delay makes it early. The magnitude of the delay must not exceed 1000
        symbol durations.

    Examples
    --------
    >>> from mcmf import DiffusionChannel
    >>> Sampling(2, 2, sample_interval=1, symbol_duration=5, reference_time=1).times(
    ...     DiffusionChannel())
    array([[1., 2.],
           [6., 7.]])
    """

    n_samples: int = 6
    n_taps: int = 3
    sample_interval: float = 0.25
    symbol_duration: float = 1.5
    reference_time: float | None = None
    delay: float = 0

    def __post_init__(self) -> None:
        checks.store(self, checks.whole, "n_samples", low=1, high=MAX_SAMPLES)
        checks.store(self, checks.whole, "n_taps", low=1, high=MAX_TAPS)
        checks.store(self, checks.number, "sample_interval", "symbol_duration", positive=True)
        checks.store(self, checks.number, "delay", signed=True)
        if self.reference_time is not None:
            checks.store(self, checks.number, "reference_time", positive=True)
        if abs(self.delay) > MAX_TAPS * self.symbol_duration:
            raise ValueError(
                f"the argument `delay` shifts the samples by more than {MAX_TAPS} symbols, which "
                "is the limit. Check that you gave `delay` in units of the reference time T_ref. "
                "If the pulse of a CustomChannel arrives that late, move the pulse earlier."
            )
        if self.n_samples * self.sample_interval > self.symbol_duration * (1 + TIME_TOLERANCE):
            raise ValueError(
                f"{self.n_samples} samples at intervals of {self.sample_interval:g} do not fit in "
                f"a symbol of duration {self.symbol_duration:g}: reduce `n_samples` or "
                "`sample_interval`, or increase `symbol_duration`"
            )

    @property
    def n_later(self) -> int:
        """The number of later symbols that start before the current symbol's last sample.

        It is 0 unless `delay` is positive.
        """
        last = (self.n_samples * self.sample_interval + self.delay) / self.symbol_duration
        return max(int(np.ceil(last - TIME_TOLERANCE)) - 1, 0)

    def times(self, channel: Channel) -> Array:
        """Return the time from a release to each sample of each tap, in seconds.

        Sample m of tap l, both counted from 1, is taken at ((l-1) T_symb + m Δt + delay) T_ref.

        Parameters
        ----------
        channel : DiffusionChannel, AbsorbingChannel or CustomChannel
            The channel. If `reference_time` is None, the channel's `peak_time` is used as T_ref.

        Returns
        -------
        array of shape (n_rows, M)
            The rows match those of `CSI.taps`. If a sample is taken before the release, its time
            is returned as 0. The number of rows depends on `delay`:

            - Without a delay, there are L rows.
            - A negative delay can shift the end of the impulse response into additional rows.
            - With a positive delay, later symbols can start before the current symbol's last
              sample. There are `n_later` such symbols, and each adds one row at the end.
        """
        early = -(self.delay + self.sample_interval) / self.symbol_duration
        n_causal = self.n_taps + max(int(np.floor(early + TIME_TOLERANCE)) + 1, 0)
        starts = np.array(row_lags(n_causal, self.n_later))[:, None] * self.symbol_duration
        offsets = np.arange(1, self.n_samples + 1) * self.sample_interval + self.delay
        return np.maximum(starts + offsets, 0) * self.unit(channel)

    def unit(self, channel: Channel) -> float:
        """Return the reference time T_ref, which is the unit of this object's durations.

        Parameters
        ----------
        channel : DiffusionChannel, AbsorbingChannel or CustomChannel
            The channel. If `reference_time` is None, the channel's `peak_time` is used as T_ref.

        Returns
        -------
        float
            T_ref in seconds.
        """
        if not self.reference_time and not hasattr(channel, "peak_time"):
            raise ValueError("`channel` must be a channel object, such as DiffusionChannel()")
        return self.reference_time or channel.peak_time


PAPER_SAMPLING = Sampling()


def require_sampling(sampling: Sampling) -> None:
    """Raise ValueError unless `sampling` is a `Sampling`."""
    example = "Sampling(). If you meant to set the background, pass it as background=VALUE."
    checks.kind("sampling", sampling, Sampling, example)


def warn_if_cut_off(
    sampling: Sampling, channel: Channel, mean: Callable[[Array], Array], end: float = np.inf
) -> None:
    """Warn if the samples miss the pulse, or if the taps leave out much of its tail.

    `mean` returns the expected counts at given times after a release. If the response comes from a
    file, `end` is the time at which it ends, in seconds. The messages do not depend on the number
    of molecules released, so that Python does not repeat them in a sweep over n_tx.
    """
    _warn_if_missed(sampling, channel, mean)

    def dropped(n_taps: int) -> float:
        """Return the fraction of the total expected count that comes after `n_taps` taps."""
        times = replace(sampling, n_taps=n_taps).times(channel)
        later = TAIL_LAGS[:, None] * sampling.symbol_duration * sampling.unit(channel)
        # TAIL_LAGS skips symbols, so weight each lag by the distance between neighbouring lags.
        tail = np.gradient(TAIL_LAGS) @ mean(times[-1 - sampling.n_later] + later).sum(axis=1)
        return tail and tail / (tail + mean(times).sum())  # Avoid 0 / 0 if there is no tail.

    if sampling.n_taps > 1 and (share := dropped(sampling.n_taps)) > MAX_DROPPED_SHARE:
        # Find the smallest number of taps that leaves out at most MAX_DROPPED_SHARE. The shares are
        # negated because `bisect` needs values in increasing order.
        enough = bisect(range(MAX_TAPS + 1), -MAX_DROPPED_SHARE, lo=2, key=lambda n: -dropped(n))
        fix = f"Raise n_taps to at least {enough}"
        whole = np.ceil((end / sampling.unit(channel) - sampling.delay) / sampling.symbol_duration)
        if whole <= MAX_TAPS:
            fix = f"Raise n_taps to {max(whole, enough):.0f}, which covers the whole file"
        elif enough > MAX_TAPS:
            fix = (
                f"Even the maximum of {MAX_TAPS} taps is not enough, so use longer symbols or a "
                "higher decay rate"
            )
        warnings.warn(
            f"too few taps: n_taps={sampling.n_taps} leaves out {share:.1%} of the molecules that "
            f"the receiver counts, so the model predicts too few errors. {fix}.",
            stacklevel=3,
        )


def _warn_if_missed(sampling: Sampling, channel: Channel, mean: Callable[[Array], Array]) -> None:
    """Warn if too few samples see the pulse in its own symbol, or if all come well before it."""
    times, peak = sampling.times(channel)[0], channel.peak_time
    height = mean(np.array([peak])).item()
    n_seeing = np.count_nonzero(mean(times) >= MISSED * height)
    fault = ""
    if n_seeing < (2 if len(times) > 3 else 1):
        fault = f"{len(times) - n_seeing} of the {len(times)} samples count almost nothing"
    elif times[-1] < peak and mean(times).max() < TOO_EARLY * height:
        fault = f"the last is taken at {times[-1]:.6g} s, while the pulse is still rising"
    if fault:
        t, step = np.linspace(0, 3 * peak, 100_000, retstep=True)
        width = step * max(int(np.count_nonzero(mean(t) > height / 2)), 1)
        unit, fix = sampling.unit(channel), "Set"
        if width < 2 * sampling.sample_interval * unit:  # The samples are too far apart.
            # With this reference time, the samples span the pulse's width at half of its height.
            unit = float(f"{width / len(times) / sampling.sample_interval:.2g}")
            fix = f"Set `reference_time` to {unit:g} seconds. This changes the bit rate. Also set"
        delay = peak / unit - (len(times) + 1) / 2 * sampling.sample_interval
        decimals = 1 - int(np.floor(np.log10(sampling.sample_interval)))
        warnings.warn(
            f"the samples miss the pulse, which peaks at {peak:.6g} s. The first sample is taken "
            f"at {times[0]:.6g} s, and {fault}. {fix} `delay` to {round(delay, decimals):.12g} (in "
            "units of the reference time).",
            stacklevel=4,
        )
