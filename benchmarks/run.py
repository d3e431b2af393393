"""Measure speed and memory. Each result is the ratio of two measurements from the same run.

Run all benchmarks with `make benchmark`. To run only some of them, give their names, as in
`python benchmarks/run.py particles memory`.

Each line has a pass mark, which today's code meets on a noisy machine. The command fails if a pass
mark is missed, so it shows a slowdown. The goal beside it is what we aim for.

In the output, "plain draws" is a simple NumPy simulation of Poisson counts, and "stepper" is a
simple NumPy simulation of moving molecules.
"""

import subprocess
import sys
import tempfile
import timeit
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from statistics import median

import numpy as np

import mcmf

# description, measured ratio, "≥" or "≤", pass mark, goal
Result = tuple[str, float, str, float, float]
CHANNEL = mcmf.DiffusionChannel()
NO_DECAY = mcmf.DiffusionChannel(enzyme_concentration=0)
TIMES = mcmf.Sampling().times(CHANNEL).ravel()
RNG = np.random.default_rng(0)
# The ratios of `simulate` and `mcmf reproduce` are the median of this many runs. Each run measures
# its own baseline, because the speed of a machine changes over time.
N_RUNS = 3


def seconds(call: Callable[[], object], repeat: int = 7) -> float:
    call()
    return median(timeit.repeat(call, number=1, repeat=repeat))


def plain_draws(csi: mcmf.CSI) -> Callable[[], object]:
    rates = np.array(list(product([0, 1], repeat=csi.n_taps))) @ csi.taps + csi.background
    pattern = RNG.integers(len(rates), size=1_000_000)
    filters = np.array(list(mcmf.all_filters(csi).values())).T
    return lambda: RNG.poisson(rates[pattern]) @ filters


def plain_stepper() -> list[int]:
    position, counts = np.tile([-CHANNEL.distance, 0, 0], (100_000, 1)), []
    flow = np.array([CHANNEL.flow_parallel, CHANNEL.flow_perpendicular, 0])
    for dt in np.diff(TIMES, prepend=0):
        position = position[RNG.random(len(position)) < np.exp(-CHANNEL.decay_rate * dt)]
        sigma = np.sqrt(2 * CHANNEL.diffusion_coefficient * dt)
        position += flow * dt + sigma * RNG.standard_normal(position.shape)
        distance2 = np.einsum("ij,ij->i", position, position)
        counts.append(np.count_nonzero(distance2 < CHANNEL.receiver_radius**2))
    return counts


def receivers(csi: mcmf.CSI) -> dict:
    return {k: (f, mcmf.gaussian_threshold(csi, f)) for k, f in mcmf.all_filters(csi).items()}


def simulation() -> Iterator[Result]:
    for n_tx in (1e3, 1e4, 1e5, 1e6, 1e7):
        csi = CHANNEL.csi(n_tx)
        ours = partial(mcmf.simulate, csi, receivers(csi), seed=1)
        ratio = median(seconds(plain_draws(csi), 3) / seconds(ours) for _ in range(N_RUNS))
        yield f"plain draws / simulate, N_tx = {n_tx:.0e}", ratio, "≥", 3, 8


def reproduce() -> Iterator[Result]:
    points = [(n, d) for n in np.logspace(3, 7, 17) for d in (1.5, 3)]
    points += [(n, 1.5) for n in np.logspace(3, 6, 13)]
    channels = [CHANNEL.csi(n, mcmf.Sampling(symbol_duration=d)) for n, d in points]
    times, ratios = [], []
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "mcmf", "reproduce", "--out", out]
        ours = partial(subprocess.run, command, check=True, capture_output=True)
        ours()  # The first run is not timed, because it may have to fill caches.
        for _ in range(N_RUNS):
            baseline = sum(timeit.timeit(plain_draws(csi), number=1) for csi in channels)
            times.append(timeit.timeit(ours, number=1))
            ratios.append(times[-1] / baseline)
    label = f"mcmf reproduce ({median(times):.1f} s) / plain draws of 47 points"
    yield label, median(ratios), "≤", 1.5, 0.55


def exact() -> Iterator[Result]:
    def cost(n_taps: int) -> float:
        csi = CHANNEL.csi(2e5, mcmf.Sampling(n_taps=n_taps))
        f = mcmf.matched_filter(csi)
        return seconds(partial(mcmf.exact_ber, csi, f, mcmf.exact_threshold(csi, f)), 31)

    ours, baseline = cost(3), seconds(plain_draws(CHANNEL.csi(2e5)))
    yield f"plain draws / exact_ber ({ours * 1e3:.1f} ms)", baseline / ours, "≥", 50, 50
    yield "exact_ber at L = 400 / at L = 40", cost(400) / cost(40), "≤", 25, 15


def thresholds() -> Iterator[Result]:
    for n_taps in (3, 9, 16, 30, 100):
        csi = NO_DECAY.csi(3e5, mcmf.Sampling(n_taps=n_taps))
        f = mcmf.matched_filter(csi)
        ours = seconds(partial(mcmf.gaussian_threshold, csi, f))
        baseline = seconds(partial(mcmf.exact_threshold, csi, f))
        label = f"gaussian_threshold ({ours * 1e3:.1f} ms) / exact_threshold, L = {n_taps}"
        yield label, ours / baseline, "≤", 1.5, 1.5


def long_tail() -> Iterator[Result]:
    def cost(*words: str) -> float:
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "mcmf", "reproduce", "fig3_ber", "--out", out, *words]
            return seconds(partial(subprocess.run, command, check=True, capture_output=True), 1)

    ours = cost("-p", "enzyme_concentration", "0", "-p", "n_taps", "30", "-p", "n_symbols", "1e5")
    yield f"Fig. 3 with 30 taps and no decay ({ours:.1f} s) / default", ours / cost(), "≤", 8, 4


def worst_case() -> Iterator[Result]:
    csi = NO_DECAY.csi(3e5, mcmf.Sampling(n_taps=100))
    ours = seconds(partial(mcmf.worst_case_filter, csi), 31)
    baseline = seconds(partial(mcmf.min_ber_filter, csi), 3)
    label = f"min_ber_filter / worst_case_filter ({ours * 1e3:.1f} ms), L = 100"
    yield label, baseline / ours, "≥", 100, 100
    faster = seconds(partial(mcmf.chernoff_filter, csi), 31)
    yield f"chernoff_filter ({faster * 1e3:.1f} ms) / worst_case_filter", faster / ours, "≤", 1, 1


def detectors() -> Iterator[Result]:
    csi = CHANNEL.csi(5e4)
    counts = mcmf.draw_counts(csi, RNG.integers(2, size=1_000_000), seed=1)
    baseline = seconds(plain_draws(csi))
    for detector in (mcmf.map_detect, mcmf.feedback_detect, mcmf.sequence_detect):
        ours = seconds(partial(detector, csi, counts), 3)
        yield f"{detector.__name__} on 1e6 symbols / plain draws", ours / baseline, "≤", 2, 10
    ours = seconds(partial(mcmf.min_ber_filter, CHANNEL.csi(1e5)))
    yield "min_ber_filter / plain draws", ours / baseline, "≤", 1, 3


def particles() -> Iterator[Result]:
    baseline, n = seconds(plain_stepper, 21), 100_000
    for workers in (1, 2):
        call = partial(mcmf.particle_counts, CHANNEL, 100_000, TIMES, n, seed=1, workers=workers)
        ours = seconds(call, 5) / n
        label = f"stepper / particle_counts ({ours * 1e6:.1f} µs/release), workers={workers}"
        yield label, baseline / ours, "≥", 800, 500


def decoding() -> Iterator[Result]:
    csi, bits = CHANNEL.csi(2e5), RNG.integers(2, size=2000)

    def cost(n: int) -> float:
        trace = np.r_[RNG.poisson(2, n - 12_000), mcmf.draw_counts(csi, bits, seed=1).ravel()]
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(f"{folder}/trace.csv", np.c_[np.arange(n), trace], "%d", ",")
            np.savetxt(f"{folder}/bits.txt", bits, "%d")
            command = [sys.executable, "-m", "mcmf", "decode", "trace.csv", "--bits", "bits.txt"]
            command += ["--symbol-duration", "6", "--training", "200"]
            return seconds(
                partial(subprocess.run, command, cwd=folder, check=True, capture_output=True), 1
            )

    small = cost(10**6)
    yield f"mcmf decode of 1e7 readings / of 1e6 ({small:.1f} s)", cost(10**7) / small, "≤", 12, 12


def searching() -> Iterator[Result]:
    """Time `decode` on 1e6 readings when the given symbol duration is 1 % too long."""
    bits = RNG.integers(2, size=166_000)
    trace = mcmf.draw_counts(CHANNEL.csi(2e5), bits, seed=1).ravel()
    decode = partial(mcmf.decode, np.arange(len(trace)), trace, bits, training=200)
    ours, baseline = seconds(partial(decode, 6.06), 3), seconds(partial(decode, 6, fixed=True), 3)
    yield f"decode of 1e6 readings ({ours:.1f} s) / with fixed=True", ours / baseline, "≤", 5, 5


def memory() -> Iterator[Result]:
    def peak(call: Callable[[], object]) -> float:
        tracemalloc.start()
        result = call()
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest - getattr(result, "nbytes", 0)

    csi = CHANNEL.csi(1e5)
    small, large = (peak(partial(mcmf.simulate, csi, receivers(csi), n)) for n in (1e6, 1e8))
    yield "peak memory of simulate, 1e8 / 1e6 symbols", large / small, "≤", 1.5, 1.5
    small, large = (peak(partial(mcmf.particle_counts, CHANNEL, 1e5, TIMES, n)) for n in (2e4, 2e6))
    yield "peak memory excluding the result, 2e6 / 2e4 releases", large / small, "≤", 1.5, 1.5


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "too few taps")
    missed = False
    of_the_library = (
        simulation,
        exact,
        thresholds,
        worst_case,
        detectors,
        particles,
        searching,
        memory,
    )
    for group in (reproduce, long_tail, decoding, *of_the_library):
        if len(sys.argv) == 1 or group.__name__ in sys.argv:
            for what, ratio, side, mark, goal in group():
                met = ratio >= mark if side == "≥" else ratio <= mark
                missed |= not met
                limits = f"pass {side} {mark}, goal {side} {goal}"
                print(f"{what:68} {ratio:8.2f}  {limits} {'' if met else 'FAILED'}")
    sys.exit(missed)
