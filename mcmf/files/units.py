"""Units that are written beside the numbers, such as the mV of `100 mV`."""

import re

SECONDS = {"ns": 1e-9, "us": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600}
SECONDS |= {"nanos": 1e-9, "usec": 1e-6, "micros": 1e-6, "msec": 1e-3, "millis": 1e-3, "sec": 1}
SECONDS |= {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "millisec": 1e-3}
SECONDS |= {"second": 1, "minute": 60, "hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400}
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6}
SCALED = re.split(" ", "V A Ω Ohm ohm S S/cm Hz W F H T Pa M g/L lx")
UNSCALED = ["%", "ppm", "ppb", "°C", "K", "dB", "dBm", "pH", "counts", "cps", "a.u.", "AU"]

# unit -> what it measures, and its size
UNITS = {prefix + base: (base, size) for base in SCALED for prefix, size in PREFIXES.items()}
UNITS |= {unit: (unit, 1) for unit in UNSCALED}
UNITS |= {name: ("s", size) for name, size in SECONDS.items()}
UNITS |= {f"{name}s": ("s", size) for name, size in SECONDS.items() if len(name) > 2}
ANY_UNIT = "|".join(map(re.escape, sorted(UNITS, key=len, reverse=True)))
AFTER_NUMBER = re.compile(rf"(?<=[\d.]) ?({ANY_UNIT})(?![\w/])")  # anywhere in a line
SUFFIX = re.compile(r"(?<=[\d.]) ?([^\d\s.,:]\D*)$")  # of a cell: any unit, known or not
BRACKETED = re.compile(r"[(\[](.*?)[)\]]")


def measure(unit: str) -> tuple[str, float]:
    """What `unit` measures, and its size. An unknown one converts only to itself."""
    return UNITS.get(unit, (unit, 1))


def time_units(name: str) -> list[str]:
    """The units of time in a column's name. One in brackets settles it, and `day 2` is none.

    >>> time_units("Day 2, min"), time_units("timeMs"), time_units("seconds_of_day")
    (['min'], ['ms'], ['seconds'])
    """
    for text in [*BRACKETED.findall(name), name]:
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text).lower()
        words = re.findall(r"\b[^\W\d]+\b(?! \d)", re.split(r"\b(of|since|from)\b", spaced)[0])
        words = [word for word in words[:-1] if word not in ("d", "h")] + words[-1:]  # as in d_time
        if found := [word for word in words if measure(word)[0] == "s"]:
            return found
    return []
