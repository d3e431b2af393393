"""Find the unit of a column of times, and convert the times to seconds."""

import re
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from mcmf.files.cells import CLOCK, present, reject
from mcmf.files.columns import Column
from mcmf.files.units import BARE_FACTOR, SCALED, SECONDS, base_and_scale, time_units
from mcmf.support.checks import Array

# Words that are common in the name of a time column, and that need no warning about the unit.
HARMLESS_WORDS = (
    r"(?i)^[dtx](?![a-z])|time(s\b)?|zeit|temps|ti?empo|date|stamps?|steps?|elapsed|utc|gps"
    r"|unix|epoch|rel(ative)?|abs(olute)?|se[ckg][ou]nd\w*|segundos|of[ _]day|day \d|24 ?h"
    r"|\b(since|from)\b.*"
)
# Units that cannot be converted to seconds, because their length varies or is not known here.
OTHER_UNIT = (
    r"(?i)[(\[/] ?(sample|cycle|count|scan|point|period|jiffie|week|month|year|f)s ?([)\]]|$)"
    r"|ticks?(\b|_)|(\b|_)(frames|ps|a\.?u)\b"
)
# Times without a unit are rejected if they start above this limit, as they are unlikely to be
# seconds. The number of seconds since 1970 stays below the limit until the year 5138, but the
# number of milliseconds passed it in 1973.
MAX_SECONDS = 1e11
# A spreadsheet stores a date as the number of days since 1900. Times without a unit may be such
# dates if they start between the years 1982 and 2064, and rise by less than 0.01 (14 minutes).
SERIAL_DAYS = 30_000, 60_000
MAX_SERIAL_STEP = 0.01
# Captures the parts of a clock time such as "1:30:05.2 PM". The hours and AM or PM are optional.
CLOCK_PARTS = r"^(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d?(?:\.\d+)?) ?(?P<half>[AP]M|[aApP]m)?$"
FRACTION = r"(:\d\d?)\.(\d+)"  # Captures the seconds ":05" and their fraction "25" in 12:30:05.25.
# Matches a comma or colon that is used in place of the decimal point of the seconds. Examples: the
# comma in 30:05,2 and the last colon in 14:0:5:30.
FRACTION_MARK = r"(:\d\d?),|(\d:\d\d?:\d\d?):"
HEAD_TIMES = 5000  # For speed, the format of the times is detected from this many rows.
# A clock restarts from 0 after each cycle (a day or an hour), for example at midnight. A jump back
# by more than this fraction of the cycle is taken as such a restart. A smaller jump is an error.
WRAP_FRACTION = 0.9
GIVE_RATE = "set `sample_rate` (--sample-rate) to the number of readings per second"
CHOOSE_COLUMNS = (
    "set `columns` (--columns) to TIME,READING, where TIME and READING are the names or numbers "
    "of the two columns"
)
TIME_UNIT = "`time_unit` (--time-unit)"


def find_unit(column: Column, option: str | None) -> str:
    """Return the unit of a column of times. `option` is the user's `time_unit`, if any.

    The result is "" if neither the user nor the file gives a unit, and "?" if the unit is unknown.
    """
    if option is not None and option not in SECONDS:
        raise ValueError(f"`time_unit` must be ns, us, ms, s, min, h or d, not {option!r}")
    if column.is_clock or column.has_suffixes:
        if option:
            raise ValueError(f"the times in the file already have a unit: remove {TIME_UNIT}")
        return "h:m:s" if column.is_clock else column.unit
    found = [option] if option else time_units(column.name)
    if column.unit and not option:
        # The next column gives the unit, as in the row "0.5,ms,17". A "d" or an "h" there may also
        # be a label, so it must agree with the header.
        found = [column.unit, *(found or ["s"])] if column.unit in "dh" else [column.unit]
    if len(set(map(base_and_scale, found))) > 1:
        problem = f"the file suggests more than one unit of time: {' and '.join(map(repr, found))}"
        raise ValueError(f"{problem}. Set {TIME_UNIT} to ns, us, ms, s, min, h or d")
    words = re.sub(HARMLESS_WORDS, "", column.name)
    scaled = BARE_FACTOR.match(column.name.lower()) if found else SCALED.search(words)
    if scaled and not option:
        # If the times are 0, 0.1, 0.2, then "time (0.1 s)" gives their step, not a scale factor.
        return scaled[2] if scaled[1] in ("1", f"{column.values.diff().median():g}") else "?"
    if found:
        return found[0]
    return "?" if re.search(OTHER_UNIT, words) and not column.is_counter else ""


def as_numbers(column: Column) -> pd.Series:
    """Return a column's numbers. Clock times become seconds since the first of them."""
    return _clock_seconds(column.cells) if column.is_clock else column.values


def read_times(column: Column, unit: str, rows: pd.Series) -> Array:
    """Return the times of `rows` in seconds. `unit` comes from `find_unit`.

    Missing times are interpolated.
    """
    kind, scale = base_and_scale("s" if column.is_clock else unit or "s")
    if kind != "s":
        raise ValueError(
            f"column {column} has an unknown unit of time. To ignore this column, {GIVE_RATE}. If "
            "the column's unit is only another name for ns, us, ms, s, min, h or d, set "
            f"{TIME_UNIT} to that unit"
        )
    times = scale * as_numbers(column)[rows]
    if times.count() < 2:
        raise ValueError("the time column has fewer than two values")
    problem = (
        "is earlier than the previous time, but times must not go backwards. If the value is "
        f"wrong, correct the file. If the wrong column was read as times, {CHOOSE_COLUMNS}"
    )
    reject(column.cells, times.dropna().diff() < 0, problem)
    return _interpolate_missing(times.to_numpy())


def check_seconds(column: Column, times: Array, above: str) -> None:
    """Warn, or raise a ValueError, if `times` that came without a unit may not be seconds.

    `above` is the cell above the column's name. It may be a unit, as in the row "Minutes,Signal",
    but it may also be a setting, as in the row "Hours,(off)".
    """
    if times[0] > MAX_SECONDS:
        fix = f"Set {TIME_UNIT} to ms, us or ns"
        raise ValueError(f"the times in column {column} are too large to be in seconds. {fix}")
    if any(base_and_scale(unit)[1] != 1 for unit in time_units(above)):
        doubt = f"{above!r} stands above its name. State the unit with {TIME_UNIT}"
    elif column.is_counter:
        doubt = f"it counts in steps of 1. If the column only numbers the readings, {GIVE_RATE}"
    elif SERIAL_DAYS[0] < times[0] < SERIAL_DAYS[1] and np.diff(times).mean() < MAX_SERIAL_STEP:
        doubt = f"it looks like a spreadsheet's dates. If it holds days, set {TIME_UNIT} to d"
    elif any(map(str.isalpha, re.sub(HARMLESS_WORDS, "", column.name))):
        doubt = f"its name has an unknown word. If that word is a unit, give it with {TIME_UNIT}"
    else:
        return
    warnings.warn(f"column {column} is read as times in seconds, but {doubt}", stacklevel=3)


def _interpolate_missing(times: Array) -> Array:
    """Interpolate missing times linearly. At either end, extrapolate with the median step."""
    known = np.flatnonzero(~np.isnan(times))
    if len(known) == len(times):
        return times
    step = np.median(np.diff(times[known]) / np.diff(known))
    places = np.arange(len(times))
    beyond = places - np.clip(places, known[0], known[-1])
    return np.interp(places, known, times[known]) + step * beyond


def _clock_seconds(column: pd.Series) -> pd.Series:
    """Convert clock times, with or without a date, to seconds since the first of them."""
    text = present(column).str.replace(FRACTION_MARK, r"\1\2.", regex=True)
    convert = _time_of_day if re.fullmatch(CLOCK, text.iloc[0]) else _date_and_time
    seconds = _convert_with_padding(partial(convert, column), text)
    return (seconds - seconds.iloc[0]).reindex(column.index)


def _convert_with_padding(convert: Callable[[pd.Series], pd.Series], text: pd.Series) -> pd.Series:
    """Convert clock times to seconds, and restore any zeros missing after the decimal point.

    Some data loggers print 30 ms as .30 instead of .030. In such a file, the fractions of a second
    have different numbers of digits, and no fraction begins with a zero.
    """
    seconds = convert(text)
    digits = text.head(HEAD_TIMES).str.extract(FRACTION)[1].dropna()
    widths = digits.str.len()
    width = widths.max()  # Milliseconds have 3 digits, and microseconds have 6.
    if widths.nunique() < 2 or width not in (3, 6) or digits.str.match(r"0\d").any():
        return seconds
    # The number of digits also varies if a logger drops trailing zeros, as in .3 for .300. In that
    # case the times never decrease, and no fraction ends in a zero. Such times are already correct.
    if seconds.is_monotonic_increasing and not digits.str.fullmatch(r"\d+0").any():
        return seconds
    padded = convert(text.str.replace(FRACTION, lambda m: f"{m[1]}.{m[2]:0>{width}}", regex=True))
    if not padded.is_monotonic_increasing:
        return seconds
    short = digits[widths.idxmin()]
    warnings.warn(
        "the clock times seem to have lost the zeros directly after the decimal point, so these "
        f"zeros were restored. For example, .{short} is read as .{short:0>{width}}, which is "
        f"{short} {'milliseconds' if width == 3 else 'microseconds'}",
        stacklevel=2,
    )
    return padded


def _time_of_day(column: pd.Series, text: pd.Series) -> pd.Series:
    """Convert clock times without a date to seconds.

    Whenever the clock restarts from 0, a day is added (or an hour, if the times have no hours).
    """
    parts = text.str.extract(CLOCK_PARTS)
    reject(column, parts.m.isna(), "is not a valid time: write the times in the form 12:30:05.2")
    has_hours = parts.h.notna().any()
    if not has_hours and not text.str.contains(".", regex=False).any():
        problem = "may mean hours and minutes, or minutes and seconds"
        reject(column, text.notna(), f"{problem}. Write the times in the form h:mm:ss")
    hours = parts.h.astype(float).fillna(0)
    hours = hours.where(parts.half.isna(), hours % 12 + 12 * parts.half.isin(["PM", "Pm", "pm"]))
    seconds = 3600 * hours + 60 * parts.m.astype(float) + parts.s.astype(float)
    cycle = 86_400 if has_hours else 3600
    return seconds + cycle * (seconds.diff() < -WRAP_FRACTION * cycle).cumsum()


def _date_and_time(column: pd.Series, text: pd.Series) -> pd.Series:
    """Convert times with a date to seconds since the first of them."""
    styles: list[dict] = [{"dayfirst": False}, {"dayfirst": True}]
    if re.match(r"\d{4}-", text.iloc[0]):  # The year comes first, as in 2024-03-01.
        styles = [{"format": "ISO8601"}]
    with warnings.catch_warnings(action="ignore"):
        parsed = [pd.to_datetime(text, utc=True, errors="coerce", **style) for style in styles]
    # A date such as 01/03 may have the day or the month first. Choose the order that gives more
    # valid dates. If the two orders give equally many, choose the one with the shorter time span.
    stamps = min(parsed, key=lambda s: (s.isna().sum(), s.max() - s.min()))
    problem = "is not a valid time: write the times in the form 2024-03-01 12:30:05.2"
    reject(column, stamps.isna(), problem)
    return (stamps - stamps.iloc[0]).dt.total_seconds()
