"""Equations (1) to (3): the Poisson model of the counts.

Each count is a Poisson random variable. The class `CSI` holds the expected counts, which are all
that the filters need to know about a channel.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike
from mcmf.support.lags import row_lags, side_by_side

# Limits on a `CSI`. They are far above the paper's values, and they bound the time and the memory
# that a computation can need.
MAX_TAPS = 1000  # The largest L, the number of taps.
MAX_SAMPLES = 256  # The largest M, the number of samples per symbol.
MAX_COUNT = 1e9  # The largest expected count in a tap or in the background.


def pattern_rates(csi: "CSI") -> Array:
    """Return the expected counts of the Poisson model (1) for every pattern of L bits.

    The expected counts are Σ_l s[k-l+1] c_l + c_ext, where s holds the bits and c_l is tap l.
    Equation (2) calls the first tap's contribution the signal, and the rest the interference.

    The result has shape (2^L, M), with one row per pattern. To get the pattern of a row, write the
    row's index in binary. The last binary digit multiplies `csi.taps[0]`, the digit before it
    multiplies `csi.taps[1]`, and so on. The current bit is therefore 1 in rows with an odd index.
    """
    patterns = (np.arange(2**csi.n_taps)[:, None] >> np.arange(csi.n_taps)) & 1
    return patterns @ csi.taps + csi.background


def poisson_pmf(count: Array, rate: Array | float) -> Array:
    """Return the Poisson probability of `count` when the mean is `rate`, as in (1).

    The same formula gives the distribution (3) of the noise x = count - rate. `scipy.stats` also
    has this function, but that module is slow to import.
    """
    return np.exp(special.xlogy(count, rate) - rate - special.gammaln(count + 1))


@dataclass(frozen=True, eq=False, init=False)
class CSI:
    """Channel state information (CSI): the expected counts in the Poisson model (1).

    Build a CSI from your own numbers, or get one from `DiffusionChannel.csi`, `estimate_csi` or
    a similar function. The arguments are available as read-only attributes.

    Parameters
    ----------
    taps : array of shape (L, M)
        Row l holds the expected counts that a 1 sent in symbol k adds to the M samples of symbol
        k + l. Row 0 is the signal, and the other rows are inter-symbol interference (ISI).
        L is at most 1000, M is at most 256, and each count is from 0 to 1e9.
    background : float
        c_ext, the expected number of molecules from other sources in each sample, from 0 to 1e9.
    n_later : int
        The number of rows at the end of `taps` that belong to bits sent after the current bit,
        from 0 to L - 1. The first of these rows belongs to the next bit. Later bits interfere if
        the receiver samples late, or if it uses the samples of later symbols (see `window`).
    span : int
        The number of consecutive symbols that each row of `taps` covers, from 1 to M. It is 1
        unless the CSI was made by the method `window`.

    Examples
    --------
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
        """L, the number of rows of `taps`.

        This is normally the channel's memory in symbols. It can be larger if `Sampling.delay` is
        not 0, or if the CSI comes from `window`.
        """
        return self.taps.shape[0]

    @property
    def n_samples(self) -> int:
        """M, the number of samples per symbol, or per window if the CSI comes from `window`."""
        return self.taps.shape[1]

    @property
    def signal(self) -> Array:
        """c_s, the first tap: the expected counts that a 1 adds to its own symbol. Shape (M,)."""
        return self.taps[0]

    @property
    def lags(self) -> list[int]:
        """For each row of `taps`, the number of symbols since its bit was sent (the lag).

        The list starts with 0, 1, 2, ... If `n_later` is above 0, the list ends with -1, -2, ...
        for the bits that are sent after the current bit.
        """
        return row_lags(self.n_taps - self.n_later, self.n_later)

    def window(self, before: int = 1, after: int = 1) -> "CSI":
        """Return the CSI for a receiver that decides each bit from several symbols' samples.

        The window consists of the current symbol and its neighbours, in time order. In the result,
        row 0 of the taps belongs to the current bit. Each further row is the interference from
        another bit that affects the window. The result can therefore be passed to `matched_filter`
        and `sinr`. `WindowFilter` applies the weights of such a filter to counts.

        Parameters
        ----------
        before, after : int
            The numbers of symbols to include before and after the current symbol. At least 0.
            The window may hold at most 256 samples in total.

        Returns
        -------
        CSI
            Its taps have shape (L + before + after, (before + 1 + after) · M).

        Examples
        --------
        >>> CSI([[9], [3]], background=2).window(before=1, after=1).taps
        array([[0., 9., 3.],
               [9., 3., 0.],
               [3., 0., 0.],
               [0., 0., 9.]])
        """
        if self.span > 1:
            raise ValueError("this CSI is already a window: call window() on the original CSI")
        before = checks.whole("before", before, 0, MAX_SAMPLES)
        after = checks.whole("after", after, 0, MAX_SAMPLES)
        span = before + 1 + after
        checks.whole("the window's number of samples", span * self.n_samples, 1, MAX_SAMPLES)
        rows = side_by_side(self.taps, self.n_later, before, after)
        return CSI(rows, self.background, n_later=self.n_later + after, span=span)


def require_csi(csi: CSI) -> None:
    """Raise ValueError unless `csi` is a `CSI`."""
    checks.kind("csi", csi, CSI, "channel.csi(n_tx) or CSI(taps, background)")
