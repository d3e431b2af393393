"""A linear filter over the samples of neighbouring symbols."""

import warnings
from dataclasses import dataclass

import numpy as np

from mcmf.exact.threshold import exact_threshold
from mcmf.paper.filters import matched_filter, max_sinr, sinr
from mcmf.paper.model import CSI, MAX_SAMPLES, require_csi
from mcmf.support import checks
from mcmf.support.checks import ArrayLike, Counts


@dataclass(frozen=True, eq=False)
class WindowFilter:
    """A receiver: call it on counts of shape (symbols, M) for one bit a row, or `simulate` it.

    `WindowFilter.matched` designs one. Weights of your own need the `before` and `after` of their
    `CSI.window`. Where the window overhangs the counts, their means stand in.

    >>> WindowFilter([-1, 2], threshold=10, before=1, after=0)([[0], [9], [9], [20]])
    array([0, 1, 0, 1])
    """

    weights: ArrayLike
    threshold: float
    before: int = 1
    after: int = 1

    def __post_init__(self) -> None:
        checks.store(self, checks.whole, "before", "after", low=0, high=MAX_SAMPLES)

    @classmethod
    def matched(cls, csi: CSI, before: int = 1, after: int = 1) -> "WindowFilter":
        """The filter (8) for that window of the channel's `csi`, at its `exact_threshold`."""
        require_csi(csi)
        window = csi.window(before, after)
        weights = matched_filter(window)
        return cls(weights, exact_threshold(window, weights), before, after)

    @property
    def reach(self) -> int:
        """The symbols that it needs on either side."""
        return max(self.before, self.after)

    def __call__(self, counts: ArrayLike) -> Counts:
        r, span = checks.array("counts", counts, ndim=2, signed=True), self.before + 1 + self.after
        checks.whole("the number of symbols (rows)", len(r), 1, np.inf)
        each = f"sample, with before={self.before} and after={self.after}"
        parts = checks.weights(self.weights, span * r.shape[1], each).reshape(span, -1)
        padded = np.pad(r, [(self.before, self.after), (0, 0)], mode="mean")
        y = sum(padded[k : k + len(r)] @ f for k, f in enumerate(parts))
        size = sum(abs(padded[k : k + len(r)]) @ abs(f) for k, f in enumerate(parts))
        return np.asarray(y >= checks.tie_level(self.threshold, size), np.int64)

    def _warn_if_misplaced(self, csi: CSI) -> None:
        """For `simulate`: weights made for another window of the same size decide another bit."""
        others = self.before + self.after
        try:
            windows = [csi.window(before, others - before) for before in range(others + 1)]
            scores = [sinr(window, self.weights) for window in windows]
            possible = min(max(scores), max_sinr(windows[self.before]))
        except ValueError:  # there is no such window to compare with
            return
        if scores[self.before] < possible / 2:
            best = int(np.argmax(scores))
            warnings.warn(
                f"these weights suit before={best}, after={others - best}, but their WindowFilter "
                f"has before={self.before}, after={self.after}. Give it the window that they were "
                "designed on, or use WindowFilter.matched(csi, before, after).",
                stacklevel=2,
            )
