"""Equation (1): the Poisson model. Its means are all that a receiver knows of a channel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcmf.support import checks
from mcmf.support.checks import Array

# Far beyond any published receiver, and small enough that every function stays quick.
MAX_TAPS = 1000
MAX_SAMPLES = 256
MAX_COUNT = 1e9


@dataclass(frozen=True, eq=False, init=False)
class CSI:
    """The expected counts in the Poisson model (1).

    `taps` has shape (L, M): row l holds what a released 1 adds to the M samples, l symbols
    later. Row 0 is the signal and the others are ISI. `background` is the expected count of
    foreign molecules in every sample. Limits: L ≤ 1000, M ≤ 256, counts from 0 to 1e9.

    A late clock or a `window` also sees bits that come after the wanted one. They are interference
    like the others, and take the last `n_later` rows, the next bit first. `span` is the number of
    symbols whose samples a row holds.

    >>> csi = CSI([[4, 9], [3, 1]], background=2)
    >>> csi.n_taps, csi.n_samples, csi.signal
    (2, 2, array([4., 9.]))
    """

    taps: Array
    background: float
    n_later: int = 0
    span: int = 1

    def __init__(
        self, taps: ArrayLike, background: float, *, n_later: int = 0, span: int = 1
    ) -> None:
        table = checks.array("taps", taps, ndim=2).copy()
        background = checks.number("background", background)
        checks.whole("the number of taps (rows)", table.shape[0], 1, MAX_TAPS)
        checks.whole("the number of samples (columns)", table.shape[1], 1, MAX_SAMPLES)
        if max(table.max(), background) > MAX_COUNT:
            raise ValueError(f"expected counts must be at most {MAX_COUNT:g}: use fewer molecules")
        table.flags.writeable = False
        object.__setattr__(self, "taps", table)
        object.__setattr__(self, "background", background)
        object.__setattr__(self, "n_later", checks.whole("n_later", n_later, 0, len(table) - 1))
        object.__setattr__(self, "span", checks.whole("span", span, 1, table.shape[1]))

    @property
    def n_taps(self) -> int:
        """L, the channel's memory in symbols."""
        return self.taps.shape[0]

    @property
    def n_samples(self) -> int:
        """M, the samples a symbol."""
        return self.taps.shape[1]

    @property
    def signal(self) -> Array:
        """The first tap: the paper's vector c_s."""
        return self.taps[0]

    @property
    def lags(self) -> list[int]:
        """For each row, how many symbols before the wanted bit its own was sent."""
        return row_lags(self.n_taps - self.n_later, self.n_later)

    def window(self, before: int = 1, after: int = 1) -> "CSI":
        """The CSI of the samples of `before` + 1 + `after` symbols, side by side in time order.

        Every other bit that reaches them is one more row of interference, so (8) applies as it is.

        >>> CSI([[9], [3]], background=2).window(before=1, after=1).taps
        array([[0., 9., 3.],
               [9., 3., 0.],
               [3., 0., 0.],
               [0., 0., 9.]])
        """
        if self.span > 1:
            raise ValueError("this CSI is a window already: make the wider one from the channel's")
        before = checks.whole("before", before, 0, MAX_SAMPLES)
        after = checks.whole("after", after, 0, MAX_SAMPLES)
        symbols = range(-before, after + 1)
        checks.whole(
            "the window's number of samples", len(symbols) * self.n_samples, 1, MAX_SAMPLES
        )
        tap, silence = dict(zip(self.lags, self.taps)), np.zeros(self.n_samples)
        lags = row_lags(self.n_taps - self.n_later + before, self.n_later + after)
        rows = [np.concatenate([tap.get(lag + k, silence) for k in symbols]) for lag in lags]
        return CSI(rows, self.background, n_later=self.n_later + after, span=len(symbols))


def row_lags(n_causal: int, n_later: int) -> list[int]:
    """The wanted bit, the earlier ones, and then the later ones: 0, 1, 2, ..., -1, -2, ..."""
    return [*range(n_causal), *range(-1, -n_later - 1, -1)]


def require_csi(csi: CSI) -> None:
    checks.kind("csi", csi, CSI, "channel.csi(n_tx) or CSI(taps, background)")


def require_time_order(csi: CSI, user: str) -> None:
    """For whatever takes the rows as one symbol's taps, in time order."""
    require_csi(csi)
    if csi.span > 1:
        raise ValueError(f"{user} takes the channel's own CSI, not a window of it")
    if csi.n_later:
        raise ValueError(
            f"{user} cannot take a CSI whose late samples catch the next release: lower the "
            "delay, or use a linear filter or map_detect"
        )


def poisson_pmf(count: Array, rate: Array | float) -> Array:
    """The distribution in (1). `scipy.stats` has it too, but is slow to import."""
    return np.exp(special.xlogy(count, rate) - rate - special.gammaln(count + 1))


def pattern_rates(csi: CSI, max_taps: int, instead: str = "cut the taps to that many") -> Array:
    """The mean of (1) for every pattern of L bits, shape (2^L, M).

    Bit l of the row number is the bit of row l of the taps, so odd rows send a 1.
    """
    if csi.n_taps > max_taps:
        raise ValueError(
            f"L = {csi.n_taps} gives 2^{csi.n_taps} bit patterns, and the limit here is "
            f"L = {max_taps}: {instead}"
        )
    patterns = (np.arange(2**csi.n_taps)[:, None] >> np.arange(csi.n_taps)) & 1
    return patterns @ csi.taps + csi.background
