"""Compare `decode` with a simple baseline receiver on the odour traces (see README.md).

Run `python benchmarks/odour.py [FOLDER]`. The folder must contain `odour/`, with the three
published workbooks and `bits.txt`. The default folder is the value of MCMF_TEST_DATA.

The baseline receiver divides each symbol into equal parts, and a sample is the mean reading in one
part. The receiver subtracts an early sample from a late sample, which cancels a slowly drifting
level. The start time of the first symbol and the threshold are chosen using the training bits. The
receiver does not adapt afterwards.

The baseline is tested with the nominal symbol duration, and with the duration that `decode`
estimates. This estimate uses the readings of the whole trace, but not the values of the test bits.
"""

import os
import sys
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

import mcmf
from mcmf.files import read_bits, read_trace
from mcmf.receiver.trace import Trace

NOMINAL_DURATIONS = (10, 20, 30)  # the symbol duration of each trace, in seconds
N_TRAINING = 66  # the number of training bits; the remaining bits are test bits
# To test the search for the symbol duration, `decode` is also given these multiples of the nominal
# duration.
WRONG_DURATIONS = {"1 % too short, adaptive": 0.99, "1 % too long, adaptive": 1.01}
# The baseline tries these shifts, in symbols, of the start time that `decode` found.
SHIFTS = np.linspace(-1, 1, 121)
# For each variant of the baseline: the number of parts per symbol, and the allowed pairs
# (early part, late part).
VARIANTS = {
    "last fifth minus first fifth": (5, [(0, 4)]),
    "last sixth minus first sixth": (6, [(0, 5)]),
    "best pair of sixths on the training bits": (6, list(combinations(range(6), 2))),
}


def two_sample_decisions(
    trace: Trace, known: np.ndarray, n_bits: int, start: float, duration: float, variant: str
) -> np.ndarray:
    """Decide the first `n_bits` bits of a trace, given only its training bits `known`.

    Try start times within one symbol of `start`, and every pair of samples that `variant` allows.
    Keep the combination that maximises (m1 - m0) / s on the training bits. Here m1 and m0 are the
    mean outputs for the 1s and the 0s, and s is the standard deviation of the outputs around these
    means. The threshold is midway between m0 and m1.
    """
    n_parts, pairs = VARIANTS[variant]
    starts = start - trace.origin + SHIFTS * duration
    samples = trace.samples(starts, duration, np.arange(n_bits), n_parts)
    outputs = np.vstack([samples[..., late] - samples[..., early] for early, late in pairs])
    zeros, ones = (outputs[:, : len(known)][:, known == bit] for bit in (0, 1))
    spread = np.sqrt((zeros.var(axis=1) + ones.var(axis=1)) / 2)
    best = np.argmax((ones.mean(axis=1) - zeros.mean(axis=1)) / spread)
    return outputs[best] >= (zeros[best].mean() + ones[best].mean()) / 2


def trace_errors(times: np.ndarray, readings: np.ndarray, bits: np.ndarray, nominal: float) -> dict:
    """Count the wrong test bits of one trace, for each receiver and each setting of `decode`."""
    searched = mcmf.decode(times, readings, bits, nominal, training=N_TRAINING)
    fixed_estimated, fixed_nominal = (
        mcmf.decode(times, readings, bits, duration, training=N_TRAINING, fixed=True)
        for duration in (searched.symbol_duration, nominal)
    )
    # To remove the drift, divide the trace by its moving average over 30 symbols.
    level = pd.Series(readings).rolling(30 * int(nominal), center=True, min_periods=1).mean()
    levelled = mcmf.decode(times, readings / level.to_numpy(), bits, nominal, training=N_TRAINING)
    results = {
        "drift removed, adaptive": levelled,
        "estimated duration, adaptive": searched,
        "estimated duration, fixed": fixed_estimated,
        "nominal duration, fixed": fixed_nominal,
    }
    for setting, factor in WRONG_DURATIONS.items():
        results[setting] = mcmf.decode(times, readings, bits, factor * nominal, training=N_TRAINING)
    trace, errors = Trace(times, readings), {}
    for setting, result in results.items():
        for name, found in result.filters.items():
            errors[setting, name] = found.count.errors
        if setting.endswith("adaptive"):  # The baseline has no adaptive version.
            continue
        timing = result.filters["matched"].start, result.symbol_duration
        for variant in VARIANTS:
            decided = two_sample_decisions(trace, bits[:N_TRAINING], len(bits), *timing, variant)
            errors[setting, variant] = np.count_nonzero((decided != bits)[N_TRAINING:])
    return errors


def error_table(folder: Path) -> pd.DataFrame:
    """Return the errors with one row per setting and receiver, and one column per trace."""
    bits, columns = read_bits(folder / "odour/bits.txt"), {}
    for nominal in NOMINAL_DURATIONS:
        times, readings = read_trace(folder / f"odour/BER{nominal}secExperimentalData.xlsx", 1)
        # `decode` warns that the traces have missing readings. It also warns about the many errors
        # that it makes with the nominal duration. Both warnings are expected here.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            columns[f"{nominal} s"] = trace_errors(times, readings, bits, nominal)
    table = pd.DataFrame(columns)
    return table.assign(total=table.sum(axis=1))


if __name__ == "__main__":
    folder = sys.argv[1] if len(sys.argv) > 1 else os.environ.get("MCMF_TEST_DATA")
    if not folder or not Path(folder, "odour").is_dir():
        sys.exit(
            "The folder odour/ was not found. Give the folder that contains it as an argument, "
            "or in the environment variable MCMF_TEST_DATA."
        )
    print(f"Errors in the test bits, which follow the {N_TRAINING} training bits of each trace:")
    print(error_table(Path(folder)).to_string())
