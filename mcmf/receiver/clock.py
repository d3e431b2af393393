"""Finding a trace's true symbol period, and whether its filters must follow drift.

A period is good if a filter that keeps learning puts its outputs close to its own decisions. That
takes the training bits and the trace, and no other bit.
"""

from dataclasses import dataclass

import numpy as np

from mcmf.receiver.search import EDGE, Run, Search, Trials
from mcmf.receiver.start import Place
from mcmf.receiver.trace import Trace
from mcmf.receiver.tracking import misfit
from mcmf.receiver.training import WHOLE_BONUS, Fit, Timing
from mcmf.support.checks import Array, Counts

RANGE = 0.03  # periods within this share of the given one are found

# Clear evidence. Pure noise, cut in two, has a misfit of 0.07.
CLEAN = 0.055  # a misfit below this shows two classes
TRAINED = 0.13  # and the known bits must be told apart at least this well
GAIN = 0.6  # the misfit must fall to this share,
SIGMAS = 3  # by this many standard errors, and some decision must change


@dataclass(frozen=True, eq=False)
class Clock:
    """What the search found. `periods` and `misfits` are those of its first, widest pass."""

    period: float
    start: float
    refit: bool
    symbols: Counts  # the numbers of those that it was judged on
    at_edge: bool
    unclear: bool  # whether even the best outputs form no two classes
    periods: Array
    misfits: Array


def find_clock(
    trace: Trace, known: Counts, given: float, n_samples: int, place: Place, n_symbols: float
) -> Clock:
    """`place` is where `known` fits at the `given` period. The message has at most `n_symbols`."""
    trials = Trials(trace, known, n_samples)
    search = Search.around(trials, given, place)
    periods, misfits, first = search.survey(given, n_symbols)
    best = int(misfits.argmin())
    period, symbols = search.narrow(periods, best, first, n_symbols)

    found, kept = search.best(period, symbols), search.best(given, symbols)
    moves, refit, clean = _judge(
        found=trials.run(*found, symbols),
        refitted=trials.run(*kept, symbols),
        plain=trials.run(given, search.trained_start(given), symbols, refit=False),
        n_known=int(np.count_nonzero(symbols < len(known))),
    )
    period, start = found if moves else kept
    beyond = abs(periods[best] / given - 1) > (RANGE + EDGE) / 2
    at_edge = beyond and misfits[best] < GAIN * misfits[len(misfits) // 2]
    return Clock(
        float(period), float(start), refit, symbols, bool(at_edge), not clean, periods, misfits
    )


def best_to_follow(
    trace: Trace, known: Counts, clock: Clock, timing: Timing, fits: list[Fit]
) -> dict[str, Fit]:
    """For each filter, the start from which it does best as it keeps learning."""
    last = timing.starts + timing.n_bits * clock.period
    cut_short = np.where(last > trace.duration + trace.step / 2, WHOLE_BONUS, 1)
    periods, chosen = np.full(len(fits), clock.period), {}
    for name in fits[0].merit:
        trials = Trials(trace, known, timing.n_samples, name)
        chosen[name] = fits[
            (cut_short * trials.misfits(periods, timing.starts, clock.symbols)).argmin()
        ]
    return chosen


def _judge(found: Run, refitted: Run, plain: Run, n_known: int) -> tuple[bool, bool, bool]:
    """Whether to take the period found, whether to refit, and whether the outputs are clean.

    The last two runs are at the given period. A receiver that has lost the signal can still be
    sure of itself, so the plainer of two is measured against the other's decisions.
    """
    better = found.misfit().mean() < refitted.misfit().mean() and _beats(found, refitted, sigmas=0)
    best = found if better else refitted
    clean = best.misfit().mean() < CLEAN and best.misfit()[:, :n_known].mean() < TRAINED
    refit = clean and _beats(best, plain, SIGMAS)
    return bool(better and refit), bool(refit), bool(clean)


def _beats(new: Run, old: Run, sigmas: float) -> bool:
    ours, theirs = new.misfit(), misfit(old.outputs, new.bits)
    gains = theirs - ours
    significant = gains.mean() > sigmas * gains.std() / np.sqrt(gains.size)
    return bool(significant and ours.mean() < GAIN * theirs.mean() and (old.bits != new.bits).any())
