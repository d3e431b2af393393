"""The paper's example channel (15), and how a receiver samples it."""

import warnings
from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mcmf.paper.model import CSI, MAX_SAMPLES, MAX_TAPS, row_lags
from mcmf.support import checks
from mcmf.support.checks import Array

# An error of (15) matters if it is this share of the pulse's height. Table I stays below 0.04.
FAR_OFF = 0.1
ROUNDING = 1e-12  # of a symbol: a last sample this near its end is at its end


class Channel(Protocol):
    @property
    def peak_time(self) -> float: ...


@dataclass(frozen=True)
class Sampling:
    """When the receiver counts. The defaults are those of the paper's Figs. 3 and 4.

    `sample_interval` (Δt) and `symbol_duration` (T_symb) are multiples of `reference_time`.
    That is in seconds, and None means the channel's peak time. To give both in seconds,
    set `reference_time=1`. Every sample is late by `delay`, in the same unit; negative is early.

    >>> Sampling(2, 2, sample_interval=1, symbol_duration=5, reference_time=1).times(
    ...     DiffusionChannel())
    array([[1., 2.],
           [6., 7.]])
    """

    n_samples: int = 6
    n_taps: int = 3
    sample_interval: float = 0.25
    symbol_duration: float = 1.5
    reference_time: float | None = None
    delay: float = 0

    def __post_init__(self) -> None:
        for name, limit in [("n_samples", MAX_SAMPLES), ("n_taps", MAX_TAPS)]:
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), 1, limit))
        given = [] if self.reference_time is None else ["reference_time"]
        for name in ["sample_interval", "symbol_duration", *given]:
            object.__setattr__(self, name, checks.number(name, getattr(self, name), positive=True))
        object.__setattr__(self, "delay", checks.number("delay", self.delay, signed=True))
        if abs(self.delay) > MAX_TAPS * self.symbol_duration:
            raise ValueError(
                f"delay is over {MAX_TAPS} symbols: give it in units of reference_time"
            )
        if self.n_samples * self.sample_interval > self.symbol_duration * (1 + ROUNDING):
            raise ValueError(
                f"{self.n_samples} samples {self.sample_interval:g} apart overrun a symbol of "
                f"{self.symbol_duration:g}: lower n_samples or sample_interval, or raise "
                "symbol_duration"
            )

    @property
    def n_later(self) -> int:
        """How many later releases a late sample catches."""
        last = (self.n_samples * self.sample_interval + self.delay) / self.symbol_duration
        return max(int(np.ceil(last - ROUNDING)) - 1, 0)

    def times(self, channel: Channel) -> Array:
        """Seconds from a release to sample m of tap l: (l-1) T_symb + m Δt + delay.

        The rows are those of a `CSI`: L, and `n_later` more. Before a release the time is 0.
        """
        starts = np.array(row_lags(self.n_taps, self.n_later))[:, None] * self.symbol_duration
        offsets = np.arange(1, self.n_samples + 1) * self.sample_interval + self.delay
        return np.maximum(starts + offsets, 0) * self.unit(channel)

    def unit(self, channel: Channel) -> float:
        """T_ref in seconds."""
        if not self.reference_time and not hasattr(channel, "peak_time"):
            raise ValueError("channel must be a channel, such as DiffusionChannel()")
        return self.reference_time or channel.peak_time


PAPER_SAMPLING = Sampling()


def pulse_peak(a: float, b: float) -> float:
    """Where t^(-3/2) exp(-a t - b/t) peaks: the positive root of a t² + 3t/2 - b, also at a = 0."""
    return float(2 * b / (1.5 + np.sqrt(2.25 + 4 * a * b)))


def require_sampling(sampling: Sampling) -> None:
    checks.kind("sampling", sampling, Sampling, "Sampling(n_taps=5); the background follows it")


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

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = checks.number(
                name,
                getattr(self, name),
                signed=name.startswith("flow"),
                positive=name in ("distance", "receiver_radius", "diffusion_coefficient"),
            )
            object.__setattr__(self, name, value)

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

    def cir(self, t: ArrayLike, n_tx: float) -> Array:
        """Equation (15): the expected count `t` seconds after a release of `n_tx` molecules.

        It takes the concentration at the receiver's centre for that of the whole sphere.
        """
        alive, variance, gap2 = self._cloud(t, n_tx)
        density = np.exp(-gap2 / (2 * variance) - 1.5 * np.log(2 * np.pi * variance))
        return alive * density * self.receiver_volume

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

        It warns if (15) is far off, as it is when the receiver is large for its distance.

        >>> DiffusionChannel().csi(1e5).taps.shape
        (3, 6)
        """
        require_sampling(sampling)
        times = sampling.times(self)
        mean = self.exact_cir if exact else self.cir
        csi = CSI(mean(times, n_tx), background, n_later=sampling.n_later)
        if not exact:
            self._warn_if_far_off(times, n_tx)
        return csi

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

    def _cloud(self, t: ArrayLike, n_tx: float) -> tuple[Array, Array, Array]:
        """Survivors, variance an axis, and squared distance from cloud centre to receiver."""
        t = checks.array("t", t)
        alive = checks.number("n_tx", n_tx) * np.exp(-self.decay_rate * t) * (t > 0)
        t = np.where(t > 0, t, self.peak_time)  # nothing is counted at t = 0; avoid 0/0 there
        gap2 = (self.distance - self.flow_parallel * t) ** 2 + (self.flow_perpendicular * t) ** 2
        return alive, 2 * self.diffusion_coefficient * t, gap2
