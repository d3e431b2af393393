"""Section IV: when the receiver counts."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcmf.paper.model import MAX_SAMPLES, MAX_TAPS
from mcmf.support import checks
from mcmf.support.checks import Array
from mcmf.support.lags import ROUNDING, row_lags, symbols_ahead


class Channel(Protocol):
    @property
    def peak_time(self) -> float: ...


@dataclass(frozen=True)
class Sampling:
    """When the receiver counts. The defaults are those of the paper's Figs. 3 and 4.

    `sample_interval` (Δt) and `symbol_duration` (T_symb) are multiples of `reference_time`.
    That is in seconds, and None means the channel's peak time. To give both in seconds,
    set `reference_time=1`. Every sample is late by `delay`, in the same unit; negative is early.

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
                f"delay is over {MAX_TAPS} symbols: give it in units of reference_time"
            )
        if self.n_samples * self.sample_interval > self.symbol_duration * (1 + ROUNDING):
            raise ValueError(
                f"{self.n_samples} samples {self.sample_interval:g} apart overrun a symbol of "
                f"{self.symbol_duration:g}: lower n_samples or sample_interval, or raise "
                "symbol_duration"
            )

    @property
    def n_later(self) -> int:
        """How many later releases a late sample catches."""
        last = (self.n_samples * self.sample_interval + self.delay) / self.symbol_duration
        return symbols_ahead(last)

    def times(self, channel: Channel) -> Array:
        """Seconds from a release to sample m of tap l: (l-1) T_symb + m Δt + delay.

        The rows are those of a `CSI`: L, those into which an early clock pushes the response's
        tail, and `n_later` more. Before a release the time is 0.
        """
        early = -(self.delay + self.sample_interval) / self.symbol_duration
        n_causal = self.n_taps + max(int(np.floor(early + ROUNDING)) + 1, 0)
        starts = np.array(row_lags(n_causal, self.n_later))[:, None] * self.symbol_duration
        offsets = np.arange(1, self.n_samples + 1) * self.sample_interval + self.delay
        return np.maximum(starts + offsets, 0) * self.unit(channel)

    def unit(self, channel: Channel) -> float:
        """T_ref in seconds."""
        if not self.reference_time and not hasattr(channel, "peak_time"):
            raise ValueError("channel must be a channel, such as DiffusionChannel()")
        return self.reference_time or channel.peak_time


PAPER_SAMPLING = Sampling()


def require_sampling(sampling: Sampling) -> None:
    checks.kind("sampling", sampling, Sampling, "Sampling(n_taps=5); the background follows it")
