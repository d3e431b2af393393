"""The closing project: a channel and a message of their own for each seed."""

import numpy as np

from mcmf.course.words import as_bits
from mcmf.paper.channel import DiffusionChannel
from mcmf.paper.sampling import Sampling
from mcmf.simulation.draws import draw_counts
from mcmf.support import checks
from mcmf.support.checks import Counts, Seed

N_TAPS, N_SAMPLES, N_TRAINING = 5, 6, 300
# So short a symbol defeats the simple filters, and so many molecules spare the matched one.
DURATIONS, MOLECULES, BACKGROUNDS = (0.75, 0.85), (8e6, 12e6), (20, 200)
WHO = [
    "A cell",
    "An enzyme",
    "A neuron",
    "The nucleus",
    "A microbe",
    "An amoeba",
    "A virus",
    "The yeast",
]
DOES = ["counts", "hides", "sends", "loses", "borrows", "chases", "sorts", "collects"]
WHAT = ["molecules", "ions", "proteins", "photons", "sugars", "signals", "symbols", "echoes"]


def hidden_message(seed: Seed) -> str:
    """The message in `recording(seed)`, for the lecturer."""
    return _sentence(checks.generator(seed))


def recording(seed: Seed) -> tuple[Counts, Counts]:
    """Counts of shape (symbols, 6), and the training bits with which they start."""
    rng = checks.generator(seed)
    return transmit(as_bits(_sentence(rng)), rng)


def check_message(text: str, seed: Seed) -> None:
    """Say whether `text` is the message of `recording(seed)`."""
    right = text == hidden_message(seed)
    print("That is the message!" if right else "Not yet: that is not the message.")


def transmit(message: Counts, rng: np.random.Generator) -> tuple[Counts, Counts]:
    duration, training = rng.uniform(*DURATIONS), rng.integers(2, size=N_TRAINING)
    sampling = Sampling(N_SAMPLES, N_TAPS, duration / N_SAMPLES, duration)
    csi = DiffusionChannel().csi(rng.uniform(*MOLECULES), sampling, rng.uniform(*BACKGROUNDS))
    return draw_counts(csi, np.r_[training, message], seed=rng), training


def _sentence(rng: np.random.Generator) -> str:
    return f"{rng.choice(WHO)} {rng.choice(DOES)} {rng.integers(100, 1000)} {rng.choice(WHAT)}."
