"""A schematic drawing of the communication link. It is not to scale and shows no result."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from mcmf.report.style import COLOURS, scaled


def sketch(ax: Axes) -> None:
    """Draw the transmitter, the fluid, the receiver, many molecules and one molecule's path.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on. Their frame and ticks are hidden.
    """
    rng = np.random.default_rng(seed=3)
    source = np.array([3.2, 0])
    # The molecules diffuse in all directions, and the flow shifts them slightly.
    signal = rng.normal(source + 0.2, 1.65, (330, 2))
    signal = signal[(np.abs(signal[:, 1]) < 1.55) & (signal[:, 0] > 0.1)]
    foreign = rng.uniform([0.2, -1.5], [9.8, 1.5], (26, 2))
    walk = rng.normal(0, 0.16, (70, 2)).cumsum(axis=0)
    path = source + walk - np.linspace(walk[0], walk[-1] - [4.5, 0.3], len(walk))
    ax.add_patch(plt.Rectangle((0, -2.4), 10, 4.8, color="#F1F5F9", zorder=0))
    ax.add_patch(plt.Circle((7.9, 0), 0.95, facecolor="w", edgecolor="k", linestyle="--"))
    ax.plot(*signal.T, "o", color=COLOURS[0], markersize=scaled(1.6), label="signalling molecules")
    ax.plot(*path.T, "o-", color=COLOURS[0], lw=scaled(0.5), markersize=scaled(2.5), markevery=[-1])
    ax.plot(*foreign.T, "x", color=COLOURS[1], label="interfering molecules")
    ax.plot(*source, "ko", markersize=scaled(8))
    for x, text in [(3.2, "Transmitter"), (7.9, "Receiver")]:
        ax.text(x, 1.8, text, ha="center")
    ax.annotate("", (3.2, -1.8), (7.9, -1.8), arrowprops={"arrowstyle": "<->", "lw": scaled(0.7)})
    ax.text(5.55, -2.25, "$d$", ha="center")
    ax.annotate(
        "flow", (1.6, -1.6), (0.3, -2.25), arrowprops={"arrowstyle": "->", "lw": scaled(0.7)}
    )
    ax.set(xlim=(0, 10), ylim=(-2.4, 2.4), aspect="equal")
    ax.axis("off")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=2, handlelength=1)
