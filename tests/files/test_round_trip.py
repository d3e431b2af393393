"""Write random tables of known meaning with real writers, and read them back.

Each table must be read correctly, or be refused with a message that names an option. With the right
value for that option, the table must then be read correctly.
"""

import csv
import re
import warnings
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mcmf import files

TIME_NAMES = ["time ({})", "Time [{}]", "t_{}", "t/{}", "Elapsed time in {}", "Zeit ({})"]
UNITS = {"s": 1, "ms": 1e-3, "us": 1e-6, "min": 60}
READING_NAMES = ["level", "v", "Signal (mV)", "Rate (counts/s)", "Sensor (2)", "counts"]
SAMPLE_NAMES = [["early", "middle", "late"], ["a", "b", "c"], ["m1", "m2", "m3"]]
TITLES = [[], [], [["Experiment 12"]], [["Logger", "v2"], ["Hours", "(none)"]], [["My run"], []]]


@dataclass
class Style:
    writer: str
    separator: str
    decimal: str
    quoting: int
    number: str  # the format of a number, which sets the zero padding and the decimal places
    title: list

    def text(self, value):
        return (self.number % value).replace(".", self.decimal)


def random_style(rng, whole):
    writer = rng.choice(["csv", "pandas", "numpy", "openpyxl"])
    separator = rng.choice([",", ";", "\t", "|", " "] if writer == "numpy" else [",", ";", "\t"])
    decimal = rng.choice([".", ","]) if writer in ("csv", "pandas") else "."
    quoting = int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    number = rng.choice(["%d", "%02d", "%04d", "%.1f"] if whole else ["%.3f", "%08.3f", "%.9e"])
    decimal = "." if number.endswith("d") else decimal  # Whole numbers have no decimal mark.
    title = TITLES[rng.integers(len(TITLES))]
    return Style(str(writer), str(separator), str(decimal), quoting, str(number), title)


def write(path, names, values, style):
    above = style.title + [names] * bool(names)
    if style.writer == "openpyxl":
        book = openpyxl.Workbook()
        for row in above + values.tolist():
            book.active.append(row)
        book.save(path)
    elif style.writer == "numpy":
        header = "\n".join(style.separator.join(row) for row in above)
        np.savetxt(path, values, style.number, style.separator, header=header)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            rows = csv.writer(file, delimiter=style.separator, quoting=style.quoting)
            rows.writerows(style.title)
            if style.writer == "csv":
                rows.writerows([names] * bool(names) + [[*map(style.text, r)] for r in values])
            else:
                options = {"sep": style.separator, "quoting": style.quoting, "index": False}
                frame = pd.DataFrame(values.astype(float))
                frame.to_csv(file, header=names or False, float_format=style.text, **options)


def read_back(read, path, truth):
    """Call `read`, and follow the advice of its messages. `truth` holds the right options."""
    options = {}
    while True:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result, message = read(path, **options), ""
            except ValueError as error:
                result, message = None, str(error)
        # Only a warning about the decimal mark may stand in for a refusal. That doubt cannot be
        # removed for a file without a header, and such files were always read.
        message += " ".join(str(w.message) for w in caught if "--decimal" in str(w.message))
        named = [name.replace("-", "_") for name in re.findall(r"--([a-z-]+)", message)]
        new = [name for name in named if name in truth and name not in options]
        if not new:
            assert result is not None, message
            return np.array(result)
        options[new[0]] = truth[new[0]]


def right_options(style, names, n_columns):
    return {
        "decimal": {".": "point", ",": "comma"}[style.decimal],
        "columns": [str(c + 1) for c in range(n_columns)],
        "skip_rows": len(style.title) + bool(names),
    }


@pytest.mark.parametrize("seed", range(200))
def test_a_trace(seed, tmp_path):
    rng = np.random.default_rng([1, seed])
    n_rows, whole = rng.choice([2, 3, 5, 12, 60, 450]), rng.random() < 0.5
    style, unit = random_style(rng, whole), str(rng.choice(list(UNITS)))
    times = rng.choice([0, 20, 990]) + np.arange(n_rows) * rng.choice([2, 5] if whole else [0.125])
    readings = rng.integers(100, size=n_rows) if whole else rng.normal(5, 9, n_rows).round(3)
    names = [str(rng.choice(TIME_NAMES)).format(unit), str(rng.choice(READING_NAMES))]
    if style.separator == " ":  # With spaces between the columns, people write names without any.
        names = [name.replace(" ", "_") for name in names]
    if rng.random() < 0.2:
        names, unit, style.title = [], "s", style.title[:1] if len(style.title) == 1 else []
    write(path := tmp_path / "trace", names, np.c_[times, readings], style)
    found = read_back(files.read_trace, path, right_options(style, names, 2))
    assert found == pytest.approx(np.array([times * UNITS[unit], readings])), (style, names)


@pytest.mark.parametrize("seed", range(200))
def test_a_table_of_taps(seed, tmp_path):
    rng = np.random.default_rng([2, seed])
    shape, whole = (rng.choice([1, 2, 3, 8]), rng.integers(1, 4)), rng.random() < 0.5
    style = random_style(rng, whole)
    taps = rng.integers(rng.choice([6, 100]), size=shape) if whole else rng.uniform(0, 60, shape)
    names = SAMPLE_NAMES[rng.integers(3)][: shape[1]] if rng.random() < 0.7 else []
    write(path := tmp_path / "taps", names, taps.round(3), style)
    found = read_back(files.read_taps, path, right_options(style, names, shape[1]))
    assert found.shape == taps.shape and found == pytest.approx(taps.round(3)), (style, names)
