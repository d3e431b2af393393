"""Equation (15): the paper's example channel, with the values of Table I."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mcmf.paper.model import CSI
from mcmf.paper.sampling import PAPER_SAMPLING, Sampling, require_sampling
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike

# An error of (15) matters if it is this share of the pulse's height. Table I stays below 0.04.
FAR_OFF = 0.1
CORRELATED = 0.1  # two samples more correlated than this are not independent. Table I has 0.02


@dataclass(frozen=True)
class DiffusionChannel:
    """A point source and a transparent sphere in an unbounded fluid with flow and enzymes.

    SI units; the defaults are Table I as docs/paper.md reads it. Flows may be negative.

    >>> channel = DiffusionChannel()
    >>> print(f"{channel.peak_time:.6g} s, {channel.cir(channel.peak_time, 1e5):.2f} molecules")
    5.46942e-05 s, 12.85 molecules
    """

    distance: float = 500e-9  # d, m
    receiver_radius: float = 50e-9  # m
    diffusion_coefficient: float = 4.3e-10  # D, m²/s
    enzyme_concentration: float = 1e23  # c_e, 1/m³
    reaction_rate: float = 2e-19  # κ, m³/s
    flow_parallel: float = 1e-3  # towards the receiver, m/s
    flow_perpendicular: float = 1e-3  # m/s

    def cir(self, t: ArrayLike, n_tx: float) -> Array:
        """Equation (15): the expected count `t` seconds after a release of `n_tx` molecules.

        It takes the concentration at the receiver's centre for that of the whole sphere.
        """
        alive, variance, gap2 = self._cloud(t, n_tx)
        density = np.exp(-gap2 / (2 * variance) - 1.5 * np.log(2 * np.pi * variance))
        return alive * density * self.receiver_volume

    def _cloud(self, t: ArrayLike, n_tx: float) -> tuple[Array, Array, Array]:
        """Survivors, variance an axis, and squared distance from cloud centre to receiver."""
        t = checks.array("t", t)
        alive = checks.number("n_tx", n_tx) * np.exp(-self.decay_rate * t) * (t > 0)
        t = np.where(t > 0, t, self.peak_time)  # nothing is counted at t = 0; avoid 0/0 there
        gap2 = (self.distance - self.flow_parallel * t) ** 2 + (self.flow_perpendicular * t) ** 2
        return alive, 2 * self.diffusion_coefficient * t, gap2

    @property
    def receiver_volume(self) -> float:
        """V_rx in m³."""
        return 4 / 3 * np.pi * self.receiver_radius**3

    @property
    def decay_rate(self) -> float:
        """κ c_e in 1/s: the rate at which enzymes destroy a molecule."""
        return self.reaction_rate * self.enzyme_concentration

    @property
    def peak_time(self) -> float:
        """When (15) peaks, in seconds."""
        speed2 = self.flow_parallel**2 + self.flow_perpendicular**2
        a = self.decay_rate + speed2 / (4 * self.diffusion_coefficient)
        b = self.distance**2 / (4 * self.diffusion_coefficient)
        return pulse_peak(a, b)

    def exact_cir(self, t: ArrayLike, n_tx: float) -> Array:
        """Like `cir`, with the concentration integrated over the sphere.

        A molecule's squared distance from the centre is non-central chi-square distributed.

        >>> channel = DiffusionChannel()
        >>> first = channel.peak_time / 4
        >>> print(f"{channel.exact_cir(first, 1e5) / channel.cir(first, 1e5):.2f}")
        1.40
        """
        alive, variance, gap2 = self._cloud(t, n_tx)
        return alive * special.chndtr(self.receiver_radius**2 / variance, 3, gap2 / variance)

    def csi(
        self,
        n_tx: float,
        sampling: Sampling = PAPER_SAMPLING,
        background: float = 2,
        *,
        exact: bool = False,
    ) -> CSI:
        """Sample (15) into the taps of (1), or `exact_cir` if `exact`.

        It warns where the model is far off: (15) if the receiver is large for its distance, and
        independent samples if molecules stay in the receiver from one to the next.

        >>> DiffusionChannel().csi(1e5).taps.shape
        (3, 6)
        """
        require_sampling(sampling)
        times = sampling.times(self)
        mean = self.exact_cir if exact else self.cir
        csi = CSI(mean(times, n_tx), background, n_later=sampling.n_later)
        if not exact:
            self._warn_if_far_off(times, n_tx)
        gap = sampling.sample_interval if sampling.n_samples > 1 else sampling.symbol_duration
        self._warn_if_correlated(gap * sampling.unit(self))
        return csi

    def __post_init__(self) -> None:
        lengths = "distance", "receiver_radius"
        checks.store(self, checks.number, *lengths, "diffusion_coefficient", positive=True)
        checks.store(self, checks.number, "enzyme_concentration", "reaction_rate")
        checks.store(self, checks.number, "flow_parallel", "flow_perpendicular", signed=True)

    def _warn_if_far_off(self, times: Array, n_tx: float) -> None:
        approximate, true = self.cir(times, n_tx).ravel(), self.exact_cir(times, n_tx).ravel()
        height = max(true.max(), float(self.exact_cir(self.peak_time, n_tx)))
        worst = np.abs(approximate - true).argmax()
        if abs(approximate[worst] - true[worst]) > FAR_OFF * height:
            warnings.warn(
                f"(15) expects {approximate[worst]:.4g} molecules in a sample whose true mean is "
                f"{true[worst]:.4g}, since the receiver is large for its distance. "
                "Use csi(..., exact=True).",
                stacklevel=3,
            )

    def _warn_if_correlated(self, gap: float) -> None:
        typical = np.sqrt(0.6) * self.receiver_radius  # from the centre, for a molecule inside
        speed = np.hypot(self.flow_parallel, self.flow_perpendicular)
        inside = replace(self, distance=typical, flow_parallel=0, flow_perpendicular=speed)
        if (staying := inside.exact_cir(gap, 1)) > CORRELATED:
            warnings.warn(
                f"about {staying:.0%} of the molecules in one sample are still there at the next, "
                "so the model's independent samples promise too few errors. Sample less often, or "
                "count errors with simulate_particles.",
                stacklevel=3,
            )


def pulse_peak(a: float, b: float) -> float:
    """Where t^(-3/2) exp(-a t - b/t) peaks: the positive root of a t² + 3t/2 - b, also at a = 0."""
    return float(2 * b / (1.5 + np.sqrt(2.25 + 4 * a * b)))
