"""Lesson 1's moving picture."""

import io
from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from mcmf.paper.channel import DiffusionChannel
from mcmf.report import COLOURS
from mcmf.support.checks import Array

FRAME_MS = 140
PAUSE_MS = 1200  # on the last frame


def animate(clouds: Sequence[Array], dt: float, channel: DiffusionChannel) -> None:
    """Play `clouds`, positions in metres `dt` apart, as seen from above.

    The result is an animated PNG: it needs no script, and a PDF shows its last frame.
    """
    figure = Figure(figsize=(4.4, 2.9), dpi=120)
    canvas, ax = FigureCanvasAgg(figure), figure.add_axes((0.14, 0.15, 0.84, 0.76))
    figure.set_layout_engine("none")  # so that the axes hold still
    d, radius = 1e6 * channel.distance, 1e6 * channel.receiver_radius
    (dots,) = ax.plot([], ".", markersize=1.5, markeredgewidth=0)
    ax.add_patch(plt.Circle((d, 0), radius, fill=False, color=COLOURS[1], linewidth=1.2, zorder=3))
    ax.annotate("receiver", (d + 1.5 * radius, 0), va="center", color=COLOURS[1])
    ax.set(
        xlim=(-2 * d, 2.2 * d),
        ylim=(-1.3 * d, 1.3 * d),
        xlabel="x (µm)",
        ylabel="y (µm)",
        aspect="equal",
    )
    frames = []
    for i, cloud in enumerate(clouds):
        dots.set_data(1e6 * np.asarray(cloud)[:, :2].T)
        ax.set_title(f"{1e6 * i * dt:.0f} µs after the release")
        canvas.draw()
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    _play(frames)


def _play(frames: list[Image.Image]) -> None:
    still, png = frames[-1].quantize(32), io.BytesIO()  # few colours keep the notebook small
    moving = [frame.quantize(palette=still, dither=Image.Dither.NONE) for frame in frames]
    durations = [FRAME_MS] * (len(frames) - 1) + [PAUSE_MS]
    still.save(
        png, "png", save_all=True, default_image=True, append_images=moving, duration=durations
    )
    display({"image/png": png.getvalue(), "text/plain": "A cloud of molecules spreads"}, raw=True)
