"""The program with which own_channel reads a response from a file."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

import mcmf
from mcmf.files import read_trace


def half_height_times(pulse: mcmf.CustomChannel, start: float) -> tuple[float, float]:
    """Return when a pulse rises above half of its peak, and when it falls below it again."""
    peak = pulse.peak_time

    def search(t: np.ndarray) -> tuple[float, float]:
        low = t[pulse.cir(t, 1) < pulse.cir(peak, 1) / 2]
        if not np.any(low > peak):
            raise ValueError("the response must fall below half of its peak, but it never does")
        return low[low < peak].max(initial=start), low[low > peak].min()

    rise, fall = search(start + (peak - start) * np.geomspace(1e-3, 1e3, 600_001))
    if fall - rise < 0.1 * (peak - start):  # That grid is too coarse for a late, narrow pulse.
        return search(np.linspace(rise, fall, 600_001))
    return rise, fall


def load(
    channel,
    response_file,
    response_n_tx,
    response_kind,
    columns,
    sheet,
    time_unit,
    symbol_widths,
    peak_count_max,
):
    total = None
    KINDS = {
        "count": "the molecules that are in the receiver at each time",
        "arrivals": "the molecules that arrive in each time step",
        "total": "the running total of the molecules that have arrived",
    }
    TO_COUNTS = (
        "If the file holds concentrations, convert them to counts: multiply molecules per cubic metre "
        "by the receiver's volume in cubic metres, or mol/L by its volume in litres and by 6.022e23."
    )
    CONCENTRATION = (
        r"(?i:[ck]on[cz]|mol ?/|molar|pp[mb]|/ ?[a-z\u03bc]?(m\^?3|l\b))|[(\[_ ][pnu\u03bcm]?M\b"
    )
    # The readers advise command-line options. These patterns reword that advice, in this order.
    REWORDING = {
        # This notebook lacks the following options, so we advise a change to the file instead.
        r"\. For a file of bits, [^.]*": "",
        r"only the first column of (.*) as a trace, (use --sheet \S+) .*": r"\1, \2",
        r"To ignore this column, use --sample-rate[^.]*": "Convert the times to seconds",
        r"use (--columns READING together with )?--sample-rate[^.]*": "add a column of times",
        r"se --decimal point or --decimal comma .*": "se only decimal points in the file",
        r"use --decimal comma": "write the numbers with decimal points",
        r"use --decimal point if": "remove the commas from the numbers if",
        r"use --decimal point": "separate them with a semicolon",
        r"use --skip-text to skip": "delete the",
        # The other options are parameters. The word after an option is its value, unless it is "to".
        r" --time-unit": " --time_unit",
        r" --(columns|sheet|time_unit) (?!to )(\S*\w)": r' `\1="\2"`',
        r" --(columns|sheet|time_unit)": r" `\1`",
    }

    def reword(message: object) -> str:
        text = str(message)
        for pattern, replacement in REWORDING.items():
            text = re.sub(pattern, replacement, text)
        return text

    @contextmanager
    def notebook_advice() -> Iterator[None]:
        """Reword each warning and each ValueError that is raised inside the `with` block."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                yield
        except ValueError as error:
            raise ValueError(reword(error)) from None
        finally:
            for warning in caught:
                warnings.warn(reword(warning.message), warning.category, stacklevel=1)

    def warn(message: str) -> None:
        warnings.warn(message, stacklevel=1)

    def read_response() -> tuple[np.ndarray, np.ndarray]:
        """Return the file's times and its numbers of molecules, with missing numbers filled in."""
        said = []
        options = {"sheet": sheet or None, "time_unit": time_unit or None, "say": said.append}
        chosen = columns.split(",") if isinstance(columns, str) else columns
        with notebook_advice():
            times, values = read_trace(
                response_file, columns=chosen if columns else None, **options
            )
        known = ~np.isnan(values)
        if len(np.unique(times[known])) < 3:
            raise ValueError(f"{response_file} must hold the response at three or more times")
        print(said[0])
        print(
            f'Response: `response_kind` is "{response_kind}", so the file is taken to hold '
            f"{KINDS[response_kind]}. The kinds are {', '.join(KINDS)}."
        )
        heading = said[0].partition(" s apart")[0]
        if re.search(CONCENTRATION, heading):
            warn(
                f"the column's name suggests a concentration, but it is read as counts. {TO_COUNTS}"
            )
        if response_kind == "count" and re.search(r"(?i)arriv|absorbed|\bhits\b", heading):
            warn(
                "the column's name suggests an absorbing receiver, but it is read as a passive one. "
                'For an absorbing receiver, set `response_kind` to "arrivals" or "total".'
            )
        if response_kind == "arrivals":
            return times, np.where(known, values, np.interp(times, times[known], values[known]))
        return times[known], values[known]

    def check_kind(values: np.ndarray) -> None:
        """Refuse values that contradict `response_kind` or `response_n_tx`."""
        drop = (np.maximum.accumulate(values) - values).max()
        if response_kind != "total" and drop == 0 and values[-1] > values[0]:
            raise ValueError(
                f"the curve in {response_file} never falls. If it is the running total of the absorbed "
                'molecules, set `response_kind` to "total". Otherwise, record until the pulse is over.'
            )
        if response_kind == "total" and drop > 0.05 * values.max() > 0:
            raise ValueError(
                f"the curve in {response_file} falls, so it is not a running total. Set "
                '`response_kind` to "count" or "arrivals".'
            )
        if response_kind == "total" and values[0] > np.diff(values).max() > 0:
            warn(
                f"the running total starts at {values[0]:g}, and we assume that these molecules arrive "
                "in the first time step. If they are from an earlier release, subtract them."
            )
        most, n_tx = (
            values.sum() if response_kind == "arrivals" else values.max(),
            float(response_n_tx),
        )
        if n_tx <= 0:
            raise ValueError(
                "`response_file` needs the number of molecules that were released. Set `response_n_tx` "
                "to that number, or to 1 if the file gives counts per released molecule."
            )
        # The upper limit allows for rounding. The lower limit keeps the sweep below 1e15 molecules.
        if not 1e-15 * float(peak_count_max) * n_tx < most <= 1.001 * n_tx:
            raise ValueError(
                f"according to {response_file}, the receiver gets {most:g} of the {n_tx:g} molecules "
                "that were released, which is not plausible. Set `response_n_tx` to the number of "
                "molecules that were released. If the file gives counts per released molecule, set it "
                f"to 1. {TO_COUNTS}"
            )

    def check_shape(counts: np.ndarray) -> None:
        """Warn if a series of counts is not one smooth, complete pulse."""
        # A smooth pulse rises once and falls once, so its steps add up to twice its height.
        if counts.min() < -0.01 * counts.max() or np.abs(np.diff(counts)).sum() > 3 * counts.max():
            warn(
                "the response is noisy or has several peaks. The filters treat noise as part of the "
                "pulse, so the results are uncertain. Average more releases, or combine neighbouring "
                "rows into longer time steps. Repeat the run with a second simulation, to see how much "
                "the results change."
            )
        if counts[-1] > 0.05 * counts.max():
            warn(
                f"the file ends while the response is still at {counts[-1] / counts.max():.0%} of its "
                "peak, so the BERs may be too low. Record for longer, subtract the background, or "
                "check `response_kind`."
            )

    def running_total(times: np.ndarray, shares: np.ndarray) -> CubicHermiteSpline:
        """Return a smooth curve that never falls, for the share that has arrived by each time."""
        total = np.cumsum(shares) if response_kind == "arrivals" else np.maximum.accumulate(shares)
        last = np.r_[np.diff(times) > 0, True]  # Of several rows with one time, keep the last.
        times, total = times[last], total[last]
        if total[0] > 0:  # The first step is taken to be as long as the second.
            times, total = np.r_[2 * times[0] - times[1], times], np.r_[0, total]
        # A cubic cannot fall if its slope at both ends is between 0 and 3 times its mean slope.
        rates = np.diff(total) / np.diff(times)
        limits = 3 * np.minimum(np.r_[rates[0], rates], np.r_[rates, rates[-1]])
        return CubicHermiteSpline(
            times, total, np.clip(CubicSpline(times, total)(times, 1), 0, limits)
        )

    def arrivals_between(
        total: CubicHermiteSpline, before: float, after: float
    ) -> mcmf.CustomChannel:
        """Return the channel whose response at t is the share arriving from t - before to t + after."""
        first, last = total.x[[0, -1]]

        def share(t: np.ndarray) -> np.ndarray:
            ends = total(np.clip([t - before, t + after], first, last))
            return np.maximum(ends[1] - ends[0], 0)

        # The peak is near one of the file's times. Find that time, and then search around it.
        t = total.x[1:] + (before - after) / 2
        best = share(t).argmax()
        t = np.linspace(t[max(best - 1, 0)], t[min(best + 1, len(t) - 1)], 2001)
        return mcmf.CustomChannel(share, t[np.argmax(share(t) * (t > 0))])

    def pulse_from(times: np.ndarray, shares: np.ndarray) -> mcmf.CustomChannel:
        """Return the pulse that sets the symbol duration: the count, or the rate of arrivals."""
        if response_kind == "count":
            peak_time = times[np.argmax(shares * (times > 0))]
            return mcmf.CustomChannel(
                lambda t: np.interp(t, times, shares, left=0, right=0), peak_time
            )
        # Short time steps hold few molecules, and are noisy. So average the rate over the shortest
        # time in which 5 % of the molecules arrive. This time does not depend on the time step.
        total = running_total(times, shares)
        arrived = total(total.x)
        quantiles = np.interp(np.linspace(0.001, 0.999, 999) * arrived[-1], arrived, total.x)
        window = (quantiles[50:] - quantiles[:-50]).min()
        return arrivals_between(total, window / 2, window / 2)

    def place_in_time(times: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the times since the release, and the time at which the pulse starts."""
        earlier = np.r_[2 * times[0] - times[1], times]
        start = earlier[np.argmax(shares > 0)]  # the time of the row before the first molecules
        rise, fall = half_height_times(pulse_from(times - start, shares), start=0)
        if np.count_nonzero((times - start > rise) & (times - start < fall)) < 4:
            warn(
                "fewer than four of the file's times lie in the upper half of the pulse, so the "
                "results depend on the time step. Use shorter steps, or smooth a noisy response."
            )
        before_release = times < 0 if response_kind == "count" else times <= 0
        too_early = shares[before_release].max(initial=0) > 0.05 * shares.max()
        too_late = start + rise > 890 * float(symbol_widths) * (fall - rise)
        if too_early or too_late:
            print(
                f"Response: the pulse is too {'early' if too_early else 'late'} for a release at 0 s, "
                f"so the release is taken to be at {start:.12g} s on the file's clock."
            )
            return times - start, 0
        return times, max(start, 0)

    if response_kind not in KINDS:
        raise ValueError(f"`response_kind` must be count, arrivals or total, not {response_kind!r}")
    start, arrival_rate = 0, None
    if response_file:
        times, values = read_response()
        check_kind(values)
        shares = np.maximum(values, 0) / float(response_n_tx)
        times, start = place_in_time(times, shares)
        if response_kind == "count":
            check_shape(values)
            channel = pulse_from(times, shares)
        else:
            arrival_rate, total = pulse_from(times, shares), running_total(times, shares)
            step = np.ptp(half_height_times(arrival_rate, start)) / 24  # short enough to show noise
            edges = np.linspace(total.x[0], total.x[-1], int(min(np.ptp(total.x) / step, 1e6)) + 3)
            check_shape(np.diff(total(edges)))
    elif response_kind != "count" or columns or sheet or time_unit:
        raise ValueError(
            "`response_kind`, `columns`, `sheet` and `time_unit` need a `response_file`"
        )
    return channel, start, arrival_rate, total, arrivals_between
