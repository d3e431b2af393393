"""Recognise units in cells and in column names, such as the mV in "100 mV"."""

import re

# The length of each unit of time in seconds. A unit is listed once for each usual spelling.
SECONDS = {"ns": 1e-9, "us": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600}
SECONDS |= {"nanos": 1e-9, "usec": 1e-6, "micros": 1e-6, "msec": 1e-3, "millis": 1e-3, "sec": 1}
SECONDS |= {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "millisec": 1e-3}
SECONDS |= {"second": 1, "minute": 60, "hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400}
# The factor of each SI prefix.
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6}
# Units that may have an SI prefix, as in mV.
PREFIXED_UNITS = re.split(" ", "V A Ω Ohm ohm S S/cm Hz W F H T Pa M g/L lx")
# Units that are recognised only without a prefix.
PLAIN_UNITS = re.split(" ", "% ppm ppb °C K dB dBm pH counts cps ticks a.u. AU")

# Maps each unit to its base unit and its size in that base unit. Example: "mV" -> ("V", 1e-3).
UNITS = {
    prefix + base: (base, size) for base in PREFIXED_UNITS for prefix, size in PREFIXES.items()
}
UNITS |= {unit: (unit, 1) for unit in PLAIN_UNITS}
UNITS |= {name: ("s", size) for name, size in SECONDS.items()}
UNITS |= {
    f"{name}s": ("s", size) for name, size in SECONDS.items() if len(name) > 2 or name == "hr"
}
# A pattern for any known unit.
ANY_UNIT = "|".join(map(re.escape, UNITS))
# A known unit after a number, anywhere in a line. Example: " s" and " mV" in "0.5 s,100 mV".
UNIT_AFTER_NUMBER = re.compile(rf"(?<=[\d.]) ?({ANY_UNIT})(?![\w/])")
# Any unit, known or not, at the end of a cell. Example: " bubbles" in "12 bubbles".
UNIT_SUFFIX = re.compile(r"(?<=[\d.]) ?([^\d\s.,:]\D*)$")
BRACKETED = re.compile(r"[(\[](.*?)[)\]]")  # Captures ms in "time (ms)" or "time [ms]".
# The start of a column name that means time, in English, German, French, Spanish or Italian.
TIME_NAME = re.compile(r"(?i)t\b|t_|time|elapsed|zeit|sekunde|temps|ti?empo")
# The start of a name that can only mean time. It does not match "T (°C)", "Timer" or "EC (mS)".
ONLY_TIME = re.compile(
    rf"t$|(t_|[tT] ?[(\[/])({'|'.join(SECONDS)})s?\b"
    r"|(?i:times$|(time(stamp)?|elapsed|zeit|temps|tiempo|seconds|sekunden)(?![a-z]))"
)
# A unit with a scale factor, as in "(0.1 s)", "(1/60 s)" or "(ms x 10)". If the factor comes first,
# the factor and the unit are captured.
SCALED = re.compile(
    r"(?:[(\[/]|[ _](?=0[.,]))([-−\d.,e^*/x× ]*\d) ?([muμn]?s(?:ec\w*)?|min|h)(?:[)\]]|$)"
    r"|[a-zμ]*s ?[*/x×] ?10"
)
# Captures a scale factor and its unit where they have no brackets, as in "time 10 ms". The 2 in
# "time run 2 ms" or "t_2_ms" is a label, not a factor.
BARE_FACTOR = re.compile(
    r"^(?:t?|[^(\[]*(?:time|stamp|zeit|temps|elapsed|\bin|\bof|[,:]))(?:^|[ _x×*]+)"
    rf"(?!\d_)(\d[-\d.,e^]*)[ _]({'|'.join(SECONDS)})s?(?![a-z])"
)
# Matches a word. It does not match the "min" in "min. delay", which is an abbreviation and not a
# unit.
WORD = re.compile(r"(?<![^\W_])[^\W\d_]+(?![^\W_]|\. \w)")
# These units are also ordinary words, as in "test day" or "second run".
ORDINARY_WORDS = ("second", "minute", "hour", "day")
# Matches the text that usually comes directly before a unit, such as "time/" or "time in ".
BEFORE_UNIT = re.compile(
    r"(^|[/,:]|\bin|time|elapsed|decimal|(frac\w*|part).of(.a)?|^(?!.*_of_).*_)[ _.-]*$"
)


def base_and_scale(unit: str) -> tuple[str, float]:
    """Return the base unit of `unit` and the factor that converts to it, such as ("V", 1e-3).

    An unknown unit is its own base unit, so it cannot be converted to any other.
    """
    return UNITS.get(unit, (unit, 1))


def names_time(name: str) -> bool:
    """Return whether a column with this name holds times.

    >>> [names_time(name) for name in ["Zeit", "t/s", "ms", "Rate (counts/s)", "h", "uS"]]
    [True, True, True, False, False, False]
    """
    is_rate = re.search(r"(?i)(/|\bper|_per)[ _]?[a-zμ]|[a-z]\^?[-−]1", name)
    # A single letter such as h may name a column of counts, and uS means microsiemens.
    has_unit = len(name) > 1 and time_units(name) and UNITS.get(name, "s")[0] == "s"
    return bool(TIME_NAME.match(name) or (has_unit and not is_rate))


def time_units(name: str) -> list[str]:
    """Return the units of time in a column name, apart from those with a scale factor.

    The first unit of time in brackets outranks the rest of the name.

    >>> time_units("Day 2, min"), time_units("timeMs"), time_units("Time (ms) (10 s)")
    (['min'], ['ms'], ['ms'])
    """
    name = re.sub("(?<=[a-z]{2})(?=[A-Z])", "_", SCALED.sub("", name)).lower()
    says_time = bool(TIME_NAME.match(name) or "time" in name)
    # In brackets, a number with a unit is a remark, as in "(every 10 ms)".
    brackets = [re.sub(r"\d ?\w+", "", text) for text in BRACKETED.findall(name)]
    for part in [*brackets, BRACKETED.sub("()", name)]:
        if found := [word[0] for word in WORD.finditer(part) if _is_time_unit(word, says_time)]:
            return found
    return []


def _is_time_unit(word: re.Match, says_time: bool) -> bool:
    """Return whether a word of a column name is a unit of time, in a place where units are written.

    `says_time` is True if the name has another word for time, such as "time" or "t".
    """
    before, after = word.string[: word.start()], word.string[word.end() :]
    is_last = not WORD.search(after) and not re.match(r"[ _]\d", after)
    # A phrase such as "since the start of the day" says when the time is 0.
    in_phrase = {"of", "since", "from"} & set(WORD.findall(before))
    if base_and_scale(word[0])[0] != "s":
        return False
    if word[0] in ("h", "d"):  # These letters also name quantities, as in "h(t)" or "d_time".
        return not re.match(r" ?\(|[\W_]+(?!since|from|of)\w", after)
    if word[0] not in ORDINARY_WORDS:
        return is_last or not in_phrase
    if says_time or in_phrase:
        return is_last and bool(BEFORE_UNIT.search(before))
    # In "day of year", the word is the unit. In "day 2", it is only a label.
    return not re.match(r"[ _]\d", after)
