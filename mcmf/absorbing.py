"""The field's other standard channel, to which Theorem 1 applies as well: an absorbing sphere."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mcmf.paper.channel import pulse_peak
from mcmf.paper.model import CSI
from mcmf.paper.sampling import PAPER_SAMPLING, Sampling, require_sampling
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike


@dataclass(frozen=True)
class AbsorbingChannel:
    """A point source, and a sphere that takes up every molecule that touches it. SI units.

    >>> print(f"{AbsorbingChannel().absorbed(0.2):.8f}")
    0.18748109
    """

    distance: float = 10e-6  # d, from the sphere's centre, m
    receiver_radius: float = 5e-6  # r, m
    diffusion_coefficient: float = 79.4e-12  # D, m²/s
    decay_rate: float = 0  # 1/s

    def __post_init__(self) -> None:
        lengths = "distance", "receiver_radius"
        checks.store(self, checks.number, *lengths, "diffusion_coefficient", positive=True)
        checks.store(self, checks.number, "decay_rate")
        if self.distance <= self.receiver_radius:
            raise ValueError(
                "the source must lie outside the receiver: distance counts from its centre, so "
                "make that larger than receiver_radius"
            )

    @property
    def peak_time(self) -> float:
        """When molecules arrive fastest, in seconds."""
        gap = self.distance - self.receiver_radius
        return pulse_peak(self.decay_rate, gap**2 / (4 * self.diffusion_coefficient))

    def absorbed(self, t: ArrayLike) -> Array:
        """The share of a release that has been absorbed after `t` seconds.

        With u = (d - r) / √(4Dt) and v = √(decay_rate · t), it is
        (r / 2d) [exp(-2uv) erfc(u - v) + exp(2uv) erfc(u + v)]. The model with decay is that of
        A. C. Heren, H. B. Yilmaz, C.-B. Chae and T. Tugcu, "Effect of Degradation in Molecular
        Communication: Impairment or Enhancement?", IEEE Trans. Mol. Biol. Multi-Scale Commun.,
        pp. 217-229, 2015.
        """
        t = checks.array("t", t)
        safe = np.where(t > 0, t, 1)  # nothing has arrived at t = 0; avoid dividing by it
        u = (self.distance - self.receiver_radius) / np.sqrt(4 * self.diffusion_coefficient * safe)
        v = np.sqrt(self.decay_rate * safe)
        second = np.exp(-(u**2) - v**2) * special.erfcx(u + v)  # this way it cannot overflow
        both = np.exp(-2 * u * v) * special.erfc(u - v) + second
        return (t > 0) * self.receiver_radius / (2 * self.distance) * both

    def csi(self, n_tx: float, sampling: Sampling = PAPER_SAMPLING, background: float = 2) -> CSI:
        """The taps of (1). A sample counts the arrivals in the Δt that ends at its time.

        The tail is long, so choose `sampling.n_taps` with care.
        """
        require_sampling(sampling)
        ends = sampling.times(self)
        starts = np.maximum(ends - sampling.sample_interval * sampling.unit(self), 0)
        shares = np.maximum(self.absorbed(ends) - self.absorbed(starts), 0)  # against round-off
        return CSI(checks.number("n_tx", n_tx) * shares, background, n_later=sampling.n_later)
