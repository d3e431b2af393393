"""Equations (1) to (3): the Poisson model. Its means are all that a receiver knows of a channel."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike
from mcmf.support.lags import row_lags, side_by_side

# Far beyond any published receiver, and small enough that every function stays quick.
MAX_TAPS = 1000
MAX_SAMPLES = 256
MAX_COUNT = 1e9


def pattern_rates(csi: "CSI") -> Array:
    """The mean of (1), Σ_l s[k-l+1] c_l + c_ext, for every pattern of L bits. Shape (2^L, M).

    Bit l of the row number is the bit of row l of the taps, so odd rows send a 1. Equation (2)
    calls the first tap's part the signal, and all else interference.
    """
    patterns = (np.arange(2**csi.n_taps)[:, None] >> np.arange(csi.n_taps)) & 1
    return patterns @ csi.taps + csi.background


def poisson_pmf(count: Array, rate: Array | float) -> Array:
    """The distribution in (1), and with x = count - rate that of the noise, (3).

    `scipy.stats` has it too, but is slow to import.
    """
    return np.exp(special.xlogy(count, rate) - rate - special.gammaln(count + 1))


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
        vars(self).update(taps=taps, background=background, n_later=n_later, span=span)
        checks.store(self, checks.table, "taps", rows=MAX_TAPS, columns=MAX_SAMPLES)
        checks.store(self, checks.number, "background")
        checks.store(self, checks.whole, "n_later", low=0, high=self.n_taps - 1)
        checks.store(self, checks.whole, "span", low=1, high=self.n_samples)
        if max(self.taps.max(), self.background) > MAX_COUNT:
            raise ValueError(f"expected counts must be at most {MAX_COUNT:g}: use fewer molecules")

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
        span = before + 1 + after
        checks.whole("the window's number of samples", span * self.n_samples, 1, MAX_SAMPLES)
        rows = side_by_side(self.taps, self.n_later, before, after)
        return CSI(rows, self.background, n_later=self.n_later + after, span=span)


def require_csi(csi: CSI) -> None:
    checks.kind("csi", csi, CSI, "channel.csi(n_tx) or CSI(taps, background)")
