"""Read a measured or simulated response to one release, and check that it suits a channel."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mcmf.custom import half_height_times
from mcmf.files.file_channel import FileChannel
from mcmf.files.traces import read_trace
from mcmf.support import checks
from mcmf.support.checks import Array

KINDS = {
    "count": "the molecules that are in the receiver at each time",
    "arrivals": "the molecules that arrive in each time step",
    "total": "the running total of the molecules that have arrived",
}
KIND = "the kind (`response_kind` in a notebook)"
N_TX = "n_tx (`response_n_tx` in a notebook)"
TO_COUNTS = (
    "If the file holds concentrations, convert them to counts: multiply molecules per cubic metre "
    "by the receiver's volume in cubic metres, or mol/L by its volume in litres and by 6.022e23."
)
# Matches a column's name that suggests a concentration, such as "Konz.", "mol/L" or "c (nM)".
CONCENTRATION = (
    r"(?i:[ck]on[cz]|mol ?/|molar|pp[mb]|/ ?[a-z\u03bc]?(m\^?3|l\b))|[(\[_ ][pnu\u03bcm]?M\b"
)
# A part of the pulse matters if it is larger than this fraction of the pulse's height or total.
MATTERS = 0.05
# A pulse that rises later than this many of its widths after 0 s was not released at 0 s. For
# example, its times may be seconds since 1970. With 0.8 widths per symbol, this limit is 890
# symbols, and a `Sampling` cannot wait much longer.
MAX_WIDTHS = 712
# The smallest plausible share of the released molecules that the receiver gets. With a smaller
# share, 100 molecules at the receiver would need a release of over 1e15.
MIN_SHARE = 1e-13


def read_response(
    path: str | Path, n_tx: float, kind: str = "count", **options: Any
) -> FileChannel:
    """Read the response to one release from a file, and return it as a channel.

    The file has a column of times since the release, and a column of mean numbers of molecules
    without the background. The response is 0 before the file begins and after it ends. Missing
    values are interpolated, and negative values are read as 0.

    Parameters
    ----------
    path : str or Path
        The file, in any format that `read_trace` reads.
    n_tx : float
        The number of molecules that were released for this file. Use 1 if the file gives numbers
        per released molecule.
    kind : {"count", "arrivals", "total"}
        What a row holds. "count" is the number of molecules inside a passive receiver. The other
        two kinds are for an absorbing receiver: the "arrivals" in the time step that ends at the
        row's time, or the "total" of all arrivals until that time.
    **options
        The options of `read_trace`, such as `columns`, `time_unit` or `say=print`.

    Returns
    -------
    channel
        A channel with `peak_time`, `cir` and `csi`, like a `CustomChannel`. For an absorbing
        receiver, a sample counts the molecules that arrived since the previous sample.

    Raises
    ------
    ValueError
        If the file cannot be read, or if its numbers contradict `n_tx` or `kind`.

    Warns
    -----
    UserWarning
        If the response is noisy, if its time steps are too long, or if the file lacks the start of
        the pulse or an important part of its tail. There is also a warning if the pulse cannot
        come from a release at 0 s. The release is then moved to the start of the pulse. If you
        pass a function as `say`, it receives a note about this move, and there is no warning.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> t = np.arange(0, 30, 0.1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pulse.csv")
    ...     np.savetxt(path, np.c_[t, 10 * t**3 * np.exp(-t)], delimiter=",")
    ...     channel = read_response(path, n_tx=1e5)
    >>> print(f"{channel.peak_time:.1f} s, {channel.cir(channel.peak_time, 1e6):.0f} molecules")
    3.0 s, 134 molecules
    """
    if kind not in KINDS:
        raise ValueError(f"{KIND} must be count, arrivals or total, not {kind!r}")
    if not (n_tx := checks.number(N_TX, n_tx)):
        raise ValueError(f"set {N_TX} to the number of molecules that were released for {path}")
    say = options.pop("say", None)
    times, values = _read_columns(path, kind, say, options)
    _check_kind(path, values, kind)
    _check_share(path, values.sum() if kind == "arrivals" else values.max(), n_tx)
    channel = _place_in_time(times, np.maximum(values, 0) / n_tx, kind, say)
    _check_start(times, values, kind)
    _check_shape(channel, values)
    return channel


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)


def _read_columns(
    path: str | Path, kind: str, say: Callable | None, options: dict
) -> tuple[Array, Array]:
    """Return the file's times and its numbers of molecules, with missing numbers filled in."""
    said: list[str] = []
    times, values = read_trace(path, say=said.append, **options)
    known = ~np.isnan(values)
    if len(np.unique(times[known])) < 3:
        raise ValueError(f"{path} must hold the response at three or more times")
    if say:
        say(said[0])
        say(
            f'Response: {KIND} is "{kind}", so the file is taken to hold {KINDS[kind]}. The kinds '
            f"are {', '.join(KINDS)}."
        )
    heading = said[0].partition(" s apart")[0]  # This part names the column of molecules.
    if re.search(CONCENTRATION, heading):
        _warn(f"the column's name suggests a concentration, but it is read as counts. {TO_COUNTS}")
    if kind == "count" and re.search(r"(?i)arriv|absorbed|\bhits\b", heading):
        _warn(
            "the column's name suggests an absorbing receiver, but it is read as a passive one. "
            f'For an absorbing receiver, set {KIND} to "arrivals" or "total".'
        )
    if kind == "arrivals":
        return times, np.where(known, values, np.interp(times, times[known], values[known]))
    return times[known], values[known]


def _check_kind(path: str | Path, values: Array, kind: str) -> None:
    """Raise an error if a running total decreases, or if a pulse never decreases."""
    drop = (np.maximum.accumulate(values) - values).max()
    if kind != "total" and drop == 0 and values[-1] > values[0]:
        raise ValueError(
            f"the curve in {path} never falls. If it is the running total of the absorbed "
            f'molecules, set {KIND} to "total". Otherwise, record until the pulse is over.'
        )
    if kind == "total" and drop > MATTERS * values.max() > 0:
        raise ValueError(
            f"the curve in {path} falls, so it is not a running total. Set {KIND} to "
            '"count" or "arrivals".'
        )


def _check_share(path: str | Path, received: float, n_tx: float) -> None:
    """Refuse a file in which the receiver gets more molecules than were released, or hardly any."""
    if not MIN_SHARE * n_tx < received <= 1.001 * n_tx:  # The upper limit allows for rounding.
        raise ValueError(
            f"according to {path}, the receiver gets {received:g} of the {n_tx:g} molecules that "
            f"were released, which is not plausible. Set {N_TX} to the number of molecules that "
            f"were released. If the file gives counts per released molecule, set it to 1. "
            f"{TO_COUNTS}"
        )


def _place_in_time(times: Array, shares: Array, kind: str, say: Callable | None) -> FileChannel:
    """Return the channel. Move its release if the pulse cannot come from a release at 0 s."""
    earlier = np.r_[2 * times[0] - times[1], times]
    start = earlier[np.argmax(shares > 0)]  # the time of the row before the first molecules
    channel = FileChannel(times, shares, kind, max(start, 0))
    moved = channel.released_at(start)
    rise, fall = half_height_times(moved)
    if np.count_nonzero((moved.times > rise) & (moved.times < fall)) < 4:
        _warn(
            "the response is above half of its peak in fewer than four rows of the file, so the "
            "results depend on the time step. Use shorter steps, or smooth a noisy response."
        )
    before_release = times <= 0 if channel.absorbs else times < 0
    too_early = shares[before_release].max(initial=0) > MATTERS * shares.max()
    if not too_early and start + rise <= MAX_WIDTHS * (fall - rise):
        return channel
    (say or _warn)(
        f"Response: the pulse is too {'early' if too_early else 'late'} for a release at 0 s, so "
        f"the release is taken to be at {start:.12g} s on the file's clock."
    )
    return moved


def _check_start(times: Array, values: Array, kind: str) -> None:
    """Warn if the first row already holds much of the pulse, and is not the first time step."""
    is_first_step = 0 < times[0] < 1.5 * (times[1] - times[0])
    if kind == "total" and values[0] > np.diff(values).max() > 0:
        _warn(
            f"the running total starts at {values[0]:g}, and we assume that these molecules arrive "
            "in the first time step. If they are from an earlier release, subtract them. If the "
            "start of the pulse is missing, use a file that begins at the release."
        )
    elif values[0] > MATTERS * values.max() and not is_first_step:
        _warn(
            f"the file starts in the middle of the pulse: its first row, at {times[0]:.6g} s, is "
            f"already at {values[0] / values.max():.0%} of the highest value. The start of the "
            "pulse is missing, so the results may be wrong. Use a file that begins at the release."
        )


def _check_shape(channel: FileChannel, counts: Array) -> None:
    """Warn if the response is not one smooth pulse, or if the file ends too early."""
    first, last = channel.total.x[[0, -1]]
    if channel.absorbs:
        step = np.ptp(half_height_times(channel)) / 24  # short enough to show noise
        edges = np.linspace(first, last, int(min((last - first) / step, 1e6)) + 3)
        counts = np.diff(channel.total(edges))
    # A smooth pulse rises once and falls once, so its steps add up to twice its height.
    if counts.min() < -0.01 * counts.max() or np.abs(np.diff(counts)).sum() > 3 * counts.max():
        _warn(
            "the response is noisy or has several peaks. The filters treat noise as part of the "
            "pulse, so the results are uncertain. Average more releases, or combine neighbouring "
            "rows into longer time steps. Repeat the run with a second simulation, to see how much "
            "the results change."
        )
    if counts[-1] > MATTERS * counts.max():
        _warn(
            f"the file ends while the response is still at {counts[-1] / counts.max():.0%} of its "
            "peak, so the BERs may be too low. Record for longer, subtract the background, or "
            f"check {KIND}."
        )
    elif (missing := _missing_share(channel)) > MATTERS:
        _warn(
            "the file ends while the pulse's slow tail still matters. If the tail keeps falling in "
            f"the same way, the file lacks about {missing:.0%} of the molecules. These molecules "
            "interfere with later bits, so the BERs are too low. Record for longer, and subtract "
            "any background."
        )


def _missing_share(channel: FileChannel) -> float:
    """Estimate the share of the counted molecules that comes after the end of the file.

    Divide the time into intervals, of which each ends 1.25 times as late as the previous one. If
    the tail is a power of t, the molecules in these intervals form a geometric series. Its ratio is
    taken from the file's last two intervals. We assume that no tail falls more slowly than that of
    free diffusion, t^(-3/2), whose ratio is 1.25^(-1/2).
    """
    start, end = max(channel.start, channel.total.x[0]), channel.total.x[-1]
    total = channel.total(start + (end - start) * np.array([0.64, 0.8, 1]))
    earlier, later = np.diff(total)
    ratio = min(later / earlier, 1.25**-0.5) if earlier > 0 else 0
    missing = later * ratio / (1 - ratio)
    return missing / (total[-1] + missing)
