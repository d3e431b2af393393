"""A linear filter over the samples of neighbouring symbols. `CSI.window` designs it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mcmf.paper.model import MAX_SAMPLES
from mcmf.support import checks
from mcmf.support.checks import Counts


@dataclass(frozen=True, eq=False)
class WindowFilter:
    """A receiver: call it on counts of shape (symbols, M) for one bit a row, or `simulate` it.

    Where the window overhangs the counts, their means stand in, so those decisions are less sure.

    >>> WindowFilter([-1, 2], threshold=10, before=1, after=0)([[0], [9], [9], [20]])
    array([0, 1, 0, 1])
    """

    weights: ArrayLike
    threshold: float
    before: int = 1
    after: int = 1

    def __post_init__(self) -> None:
        checks.store(self, checks.whole, "before", "after", low=0, high=MAX_SAMPLES)

    @property
    def reach(self) -> int:
        """The symbols that it needs on either side."""
        return max(self.before, self.after)

    def __call__(self, counts: ArrayLike) -> Counts:
        r, span = checks.array("counts", counts, ndim=2, signed=True), self.before + 1 + self.after
        checks.whole("the number of symbols (rows)", len(r), 1, np.inf)
        f = checks.weights(self.weights, span * r.shape[1])
        padded = np.pad(r, [(self.before, self.after), (0, 0)], mode="mean")
        y = sum(padded[k : k + len(r)] @ part for k, part in enumerate(f.reshape(span, -1)))
        return np.asarray(y >= checks.decision_level(f, self.threshold), np.int64)
