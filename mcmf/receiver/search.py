"""The search for the symbol period: wide on the first symbols, then ever narrower on more."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcmf.receiver.sharpen import sharpen
from mcmf.receiver.start import REACH, Place, locate
from mcmf.receiver.trace import Trace
from mcmf.receiver.tracking import decisions, follow, looking_back, misfit
from mcmf.support.checks import Array, Counts

EDGE = 0.032  # of the given period: a little over the 3 % promised, to tell what lies beyond
ANCHOR_BITS = 64  # so few stay in step with a period that is 1 % off
ANCHOR_PERIODS = (0.98, 1, 1.02)
REGULAR = 0.75  # random bits agree this often with a shifted copy only by rare chance
SURE = 1e-6  # a place that wrong bits match less often than this needs no second search
MAX_SAMPLES = 8  # per symbol in the search; more would cost time and tell no more
N_STARTS = 21  # tried for each period
SPAN = 200  # symbols of the first search, and those that each later one adds
GROWTH = 3  # each later search reaches this many times as far
SLIP = 0.1  # symbols by which neighbouring periods part at the end of that reach
N_STRETCHES, STRETCH = 40, 50  # the result is judged on these symbols, spread over the message
KEPT = 4  # steps of one search, on either side of its best, that the next one covers


class Run(NamedTuple):
    """A row for each receiver, and a column for each symbol."""

    outputs: Array
    bits: Array

    def misfit(self) -> Array:
        return misfit(self.outputs, self.bits)


@dataclass(frozen=True)
class Trials:
    """Tries out periods and starts, with the filter `name`."""

    trace: Trace
    known: Counts
    n_samples: int
    name: str = "matched"

    def run(
        self, periods: ArrayLike, starts: ArrayLike, symbols: Counts, refit: bool = True
    ) -> Run:
        """One receiver for each period and its start, on the numbered `symbols`."""
        periods, starts = np.atleast_1d(periods)[:, None], np.atleast_1d(starts)[:, None]
        known = self.known[symbols[symbols < len(self.known)]]
        samples = self.trace.samples_at(
            starts + periods * symbols, periods, min(self.n_samples, MAX_SAMPLES)
        )
        track = follow(samples, known, self.name, refit)
        outputs = track.outputs
        outputs[:, : len(known)] = looking_back(samples[:, : len(known)], known, track.weights)
        return Run(outputs, decisions(outputs, known))

    def misfits(self, periods: ArrayLike, starts: ArrayLike, symbols: Counts) -> Array:
        return self.run(periods, starts, symbols).misfit().mean(axis=1)


@dataclass(frozen=True)
class Search:
    """`times` are those at which the training's symbol number `half` may begin."""

    trials: Trials
    times: Array
    half: int

    @classmethod
    def around(cls, trials: Trials, given: float, place: Place) -> "Search":
        """Anchor it in the middle of some early bits, whose time hardly depends on the period."""
        first = _least_regular(trials.known[:SPAN])
        bits, reach = trials.known[first : first + ANCHOR_BITS], np.inf
        if place.chance < SURE and first == 0:
            reach = (EDGE * len(trials.known) + 2 * REACH) * given
        half, guess, found = len(bits) // 2, place.time + first * given, []
        for period in given * np.array(ANCHOR_PERIODS):
            near = locate(
                trials.trace, bits, period, trials.n_samples, guess - reach, guess + reach
            )
            found.append((near.fit, near.time + half * period))
        return cls(
            trials, max(found)[1] + given * np.linspace(-REACH, REACH, N_STARTS), first + half
        )

    def best(self, periods: ArrayLike, symbols: Counts) -> tuple[float, float]:
        """The best of `periods`, and its best start."""
        pairs, times = (grid.ravel() for grid in np.meshgrid(periods, self.times))
        starts = np.maximum(times - self.half * pairs, 0)
        best = self.trials.misfits(pairs, starts, symbols).argmin()
        return pairs[best], starts[best]

    def trained_start(self, period: float) -> float:
        """The best start by the training bits alone."""
        return self.best(period, np.arange(min(len(self.trials.known), SPAN)))[1]

    def survey(self, given: float, n_symbols: float) -> tuple[Array, Array, Counts]:
        """The whole range of periods, their misfits, and the first symbols, which gave those."""
        room = (self.trials.trace.duration - self.times.mean()) / (given * (1 + EDGE)) + self.half
        symbols = np.arange(max(int(min(n_symbols, room, SPAN)), min(len(self.trials.known), SPAN)))
        n_steps = int(np.ceil(EDGE * len(symbols) / SLIP))
        periods = given * (1 + np.linspace(-EDGE, EDGE, 2 * n_steps + 1))
        starts = [self.trained_start(period) for period in periods]
        return periods, self.trials.misfits(periods, starts, symbols), symbols

    def narrow(
        self, periods: Array, best: int, first: Counts, n_symbols: float
    ) -> tuple[float, Counts]:
        """From the survey's `best` to a sharp period, and symbols from all along the message."""
        # A period can make up for a poor start, so near the best they are searched together.
        period, start = self.best(periods[max(best - 2 * KEPT, 0) : best + 2 * KEPT + 1], first)
        period, start, end = _reach_out(self.trials, period, start, first, n_symbols)
        firsts = np.linspace(0, end - STRETCH, N_STRETCHES).astype(int)
        symbols = np.union1d(first, np.maximum(firsts[:, None] + np.arange(STRETCH), 0))
        bits, m = (
            self.trials.run(period, start, symbols).bits[0],
            min(self.trials.n_samples, MAX_SAMPLES),
        )
        return float(sharpen(self.trials.trace, period, start, m, symbols, bits)), symbols


def _least_regular(known: Counts) -> int:
    """Where to take the anchor's bits. A preamble such as 0101... would fit in many places."""

    def is_regular(bits: Counts) -> bool:
        return any(np.mean(bits[lag:] == bits[:-lag]) > REGULAR for lag in range(1, 9))

    last = max(len(known) - ANCHOR_BITS, 0)
    return next((k for k in range(last) if not is_regular(known[k : k + ANCHOR_BITS])), last)


def _reach_out(
    trials: Trials, period: float, start: float, symbols: Counts, n_symbols: float
) -> tuple[float, float, int]:
    """Narrow the period down on symbols from ever more of the trace, and say how far that was."""
    pivot = min(len(trials.known), SPAN) / 2  # this symbol stays in place
    while True:
        reach = symbols[-1] + 1
        end = int(min(GROWTH * reach, n_symbols, (trials.trace.duration - start) / period))
        if end <= reach:
            return period, start, reach
        symbols = np.union1d(symbols, np.linspace(reach, end - 1, SPAN).astype(int))
        periods = period * (1 + SLIP / reach * np.linspace(-KEPT, KEPT, 2 * KEPT * GROWTH + 1))
        starts = start + pivot * (period - periods)
        best = trials.misfits(periods, starts, symbols).argmin()
        period, start = periods[best], starts[best]
