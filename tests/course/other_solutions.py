"""Solve the problem set by methods that differ from its worked solutions."""

from itertools import product

import numpy as np
from scipy import optimize, special, stats

import mcmf


def taps_of(d, n_tx, unit, duration=1.5, n_taps=3):
    """Return the taps from equation (15), with the values of Table I and six samples per symbol."""
    t = unit * duration * (np.arange(n_taps)[:, None] + np.arange(1, 7) / 6)
    exponent = -2e4 * t - ((d - 1e-3 * t) ** 2 + (1e-3 * t) ** 2) / (4 * 4.3e-10 * t)
    return n_tx * 4 / 3 * np.pi * 50e-9**3 * (4 * np.pi * 4.3e-10 * t) ** -1.5 * np.exp(exponent)


def covariance(taps, background=2):
    return np.diag(taps.sum(axis=0) / 2 + background) + taps[1:].T @ taps[1:] / 4


def weights_of(name, taps):
    return np.linalg.solve(covariance(taps), taps[0]) if name == "matched" else np.ones(6)


def formula_13(taps, f, square=np.square):
    """Return the threshold that minimises the Gaussian BER (13), and the BER at that threshold.

    `square` is applied to the weights in the variances. A test can replace it to make a mistake.
    """
    zero = np.array(list(product([0, 1], repeat=len(taps) - 1))) @ taps[1:] + 2
    one = zero + taps[0]
    mu0, mu1 = zero @ f, one @ f
    sigma0, sigma1 = np.sqrt(zero @ square(f)), np.sqrt(one @ square(f))

    def ber(x):
        return np.mean(special.ndtr((mu0 - x) / sigma0) + special.ndtr((x - mu1) / sigma1)) / 2

    found = optimize.minimize_scalar(ber, bounds=(mu0.mean(), mu1.mean()), method="bounded")
    return found.x, found.fun


def by_hand(given):
    """Solve problems 1 to 5 without mcmf, by methods that differ from the worked solutions."""
    (c, h), b, d = np.reshape(given[:4], (2, 2)), given[4], given[5] * 1e-9
    t = np.linspace(50e-6, 150e-6, 10_001)
    likelier = stats.poisson.pmf(range(60), b + c[1]) > stats.poisson.pmf(range(60), b)
    B = covariance(np.array([c, h]), b)
    f = np.linalg.solve(B, c)
    rounded = np.array([round(f[0] / f[1], 4), 1])
    many = covariance(1e9 * np.array([c, h]), b)
    return {
        "p1_time": 1e6 * t[np.argmax(t**-1.5 * np.exp(-(d**2) / (4 * 4.3e-10 * t)))],
        "p2_crossing": optimize.brentq(lambda r: (1 + c[1] / b) ** r - np.exp(c[1]), 0, 60),
        "p2_count": likelier.argmax(),
        "p3_b11": B[0, 0],
        "p3_b12": B[0, 1],
        "p3_b22": B[1, 1],
        "p3_weight": rounded[0],
        "p3_sinr_matched": (rounded @ c) ** 2 / 2 / (rounded @ B @ rounded),
        "p3_sinr_sum": c.sum() ** 2 / 2 / B.sum(),
        "p4_limit": (1e9 * c.sum()) ** 2 / 2 / many.sum(),
        "p4_weight": -h[1] / h[0],
        "p5_constant": np.linalg.solve(B + np.outer(c, c) / 4, c / 4)[1] / f[1],
    }


def by_computer(given, rng):
    """Solve problems 6 to 8 by grid searches in NumPy. Only the exact BER comes from mcmf."""
    d, budget = given[5] * 1e-9, given[6]
    t = np.linspace(30e-6, 80e-6, 5001)
    peak = t[np.argmax([taps_of(d, 1, x, 6, 1)[0, 0] for x in t])]

    def crossing(name, grid, taps_at, target):
        bers = [formula_13(taps, weights_of(name, taps))[1] for taps in map(taps_at, grid)]
        return np.interp(-np.log(target), -np.log(bers), grid)

    answers = {}
    for name in ("matched", "sum"):
        molecules, durations = np.geomspace(4e4, 8e5, 25), np.linspace(0.6, 2, 57)
        answers[f"p6_{name}"] = crossing(name, molecules, lambda n: taps_of(d, n, peak), 1e-4)
        shortest = crossing(name, durations, lambda x: taps_of(d, budget, peak, x, 10), 1e-3)
        answers[f"p8_{name}"] = 1 / (shortest * peak)
    near, far = taps_of(d, 1e5, peak), taps_of(1.1 * d, 1e5, peak)
    f = weights_of("matched", near)
    old, new = formula_13(near, f)[0], formula_13(far, f)[0]
    for name, taps, x in [("before", near, old), ("after", far, old), ("updated", far, new)]:
        answers[f"p7_{name}"] = mcmf.exact_ber(mcmf.CSI(taps, 2), f, x)
    bits = rng.integers(2, size=int(1e4 / answers["p7_after"]))
    y = rng.poisson(np.column_stack([np.roll(bits, lag) for lag in range(3)]) @ far + 2) @ f
    return answers | {"p7_simulated": np.mean((y >= old) != bits)}


def four_digits(number):
    return float(f"{number:.4g}")


def correct(given, seed):
    """Return all answers, rounded to the four significant digits that the problem set asks for."""
    answers = by_hand(given) | by_computer(given, np.random.default_rng(seed))
    return {name: four_digits(value) for name, value in answers.items()}
