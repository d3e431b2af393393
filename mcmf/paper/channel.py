"""Equation (15): the paper's example channel, with the values of Table I."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mcmf.paper.model import CSI
from mcmf.paper.sampling import PAPER_SAMPLING, Sampling, require_sampling, warn_if_cut_off
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike

# `csi` warns if the error of equation (15) in a sample exceeds this fraction of the largest
# expected count. For the paper's channel, the error is below 4 % of that count.
MAX_CIR_ERROR = 0.1
# `csi` warns if more than this fraction of a sample's molecules is counted again in the next.
# The Poisson model assumes independent samples. If the fraction is 5 % and the model predicts a BER
# of 1e-4, a particle simulation gives a BER about 1.6 times as high. For the paper's channel, the
# fraction is 1.7 %.
MAX_CORRELATION = 0.05


@dataclass(frozen=True)
class DiffusionChannel:
    """The paper's channel: diffusion in an unbounded fluid with uniform flow and enzymes.

    A point transmitter releases molecules, and enzymes destroy some of them on the way. The
    receiver is a transparent sphere: it counts the molecules inside it without affecting them.
    Call `csi` to get the expected counts, from which the filters are designed.

    All values are in SI units. The defaults are our interpretation of the paper's Table I, which
    docs/paper.md explains. A channel cannot be modified. Use `dataclasses.replace` to make a copy
    with other values. For a different impulse response, use `CustomChannel`.

    Parameters
    ----------
    distance : float
        d, the distance from the transmitter to the centre of the receiver, in m. Greater than 0.
    receiver_radius : float
        The radius of the receiver, in m. Greater than 0.
    diffusion_coefficient : float
        D, in m²/s. Greater than 0.
    enzyme_concentration : float
        c_e, the concentration of the enzymes, in molecules per m³. At least 0. Without enzymes, no
        molecule is destroyed. The default equals 1e5 per µm³.
    reaction_rate : float
        κ, the rate constant of the reaction with the enzymes, in m³/s. At least 0. The paper
        gives the unit 1/s, but the product κ·c_e in (15) is a rate only if κ is in m³/s.
        With the defaults, that product (`decay_rate`) is 2e4 per second.
    flow_parallel : float
        The flow velocity along the line from the transmitter to the receiver, in m/s. A negative
        value means a flow away from the receiver.
    flow_perpendicular : float
        The flow velocity at right angles to that line, in m/s. Its sign has no effect on the
        expected counts.

    Examples
    --------
    >>> channel = DiffusionChannel()
    >>> print(f"{channel.peak_time:.6g} s, {channel.cir(channel.peak_time, 1e5):.2f} molecules")
    5.46942e-05 s, 12.85 molecules
    >>> from mcmf import matched_filter, sinr
    >>> csi = channel.csi(n_tx=1e5)
    >>> print(f"{sinr(csi, matched_filter(csi)):.1f}")
    22.9
    """

    distance: float = 500e-9  # d, m
    receiver_radius: float = 50e-9  # m
    diffusion_coefficient: float = 4.3e-10  # D, m²/s
    enzyme_concentration: float = 1e23  # c_e, 1/m³
    reaction_rate: float = 2e-19  # κ, m³/s
    flow_parallel: float = 1e-3  # towards the receiver, m/s
    flow_perpendicular: float = 1e-3  # m/s

    def cir(self, t: ArrayLike, n_tx: float) -> Array:
        """Return the channel impulse response (15): the expected count after one release.

        Equation (15) assumes that the concentration in the whole receiver equals the concentration
        at its centre. `exact_cir` does not make this approximation.

        Parameters
        ----------
        t : float or array
            The time since the release, in seconds. At least 0.
        n_tx : float
            N_tx, the number of molecules released. At least 0.

        Returns
        -------
        array with the shape of `t`
            The expected number of molecules inside the receiver, without background.
        """
        surviving, variance, offset2 = self._cloud(t, n_tx)
        density = np.exp(-offset2 / (2 * variance) - 1.5 * np.log(2 * np.pi * variance))
        return surviving * density * self.receiver_volume

    def _cloud(self, t: ArrayLike, n_tx: float) -> tuple[Array, Array, Array]:
        """Describe the Gaussian cloud of molecules `t` seconds after a release.

        Return the expected number of surviving molecules, the variance of their position along each
        axis, and the squared distance from the cloud's centre to the receiver's centre.
        """
        t = checks.array("t", t)
        surviving = checks.number("n_tx", n_tx) * np.exp(-self.decay_rate * t) * (t > 0)
        # Replace t = 0 with a positive time to avoid dividing by 0. The count at t = 0 is still 0,
        # because `surviving` is 0 there.
        t = np.where(t > 0, t, self.peak_time)
        offset2 = (self.distance - self.flow_parallel * t) ** 2 + (self.flow_perpendicular * t) ** 2
        return surviving, 2 * self.diffusion_coefficient * t, offset2

    @property
    def receiver_volume(self) -> float:
        """V_rx, the volume of the receiver, in m³."""
        return 4 / 3 * np.pi * self.receiver_radius**3

    @property
    def decay_rate(self) -> float:
        """κ·c_e, the rate at which the enzymes destroy a molecule, in 1/s."""
        return self.reaction_rate * self.enzyme_concentration

    @property
    def peak_time(self) -> float:
        """The time from a release to the peak of the impulse response (15), in seconds.

        The paper defines its reference time T_ref as this time, and states that it is 0.176 ms.
        However, the default parameters give 0.0547 ms. This package uses the computed time by
        default. docs/paper.md discusses the difference.
        """
        speed_squared = self.flow_parallel**2 + self.flow_perpendicular**2
        a = self.decay_rate + speed_squared / (4 * self.diffusion_coefficient)
        b = self.distance**2 / (4 * self.diffusion_coefficient)
        return pulse_peak(a, b)

    def exact_cir(self, t: ArrayLike, n_tx: float) -> Array:
        """Return the impulse response with the concentration integrated over the receiver.

        Use this method instead of `cir` if the receiver is large compared with its distance from
        the transmitter. The integral has a closed form, because a molecule's squared distance from
        the receiver's centre follows a scaled non-central chi-square distribution.

        Parameters
        ----------
        t : float or array
            The time since the release, in seconds. At least 0.
        n_tx : float
            N_tx, the number of molecules released. At least 0.

        Returns
        -------
        array with the shape of `t`
            The expected number of molecules inside the receiver, without background.

        Examples
        --------
        >>> channel = DiffusionChannel()
        >>> first = channel.peak_time / 4
        >>> print(f"{channel.exact_cir(first, 1e5) / channel.cir(first, 1e5):.2f}")
        1.40
        """
        surviving, variance, offset2 = self._cloud(t, n_tx)
        return surviving * special.chndtr(self.receiver_radius**2 / variance, 3, offset2 / variance)

    def csi(
        self,
        n_tx: float,
        sampling: Sampling = PAPER_SAMPLING,
        background: float = 2,
        *,
        exact: bool = False,
    ) -> CSI:
        """Sample the impulse response, and return the expected counts for the Poisson model (1).

        Parameters
        ----------
        n_tx : float
            N_tx, the number of molecules released for a 1. At least 0.
        sampling : Sampling
            When the receiver counts, and how many taps are kept. The default is the paper's
            M = 6 samples per symbol and L = 3 taps.
        background : float
            c_ext, the expected number of molecules from other sources in each sample. At least 0.
        exact : bool
            If True, sample `exact_cir`. If False, sample `cir`, the paper's equation (15).

        Returns
        -------
        CSI
            The expected counts. The taps have shape (L, M). They can have more than L rows if
            `sampling.delay` is not 0.

        Warns
        -----
        UserWarning
            If `exact` is False and equation (15) is inaccurate. This happens when the receiver is
            large compared with its distance from the transmitter.
        UserWarning
            If more than 5 % of the molecules in one sample are counted again in the next sample.
            The samples are then not independent, although the model assumes that they are.
        UserWarning
            If `sampling.n_taps` is above 1 and the taps leave out more than 5 % of the molecules
            that the receiver counts. If you cut off the pulse's tail on purpose, hide this warning
            with `warnings.filterwarnings("ignore", "too few taps")`.

        Examples
        --------
        >>> DiffusionChannel().csi(1e5).taps.shape
        (3, 6)
        """
        require_sampling(sampling)
        times = sampling.times(self)
        mean = self.exact_cir if exact else self.cir
        csi = CSI(mean(times, n_tx), background, n_later=sampling.n_later)
        kind = type(self)
        if kind.cir is not DiffusionChannel.cir and kind.exact_cir is DiffusionChannel.exact_cir:
            warnings.warn(
                f"{kind.__name__} overrides `cir`, but `peak_time` and `exact=True` do not use the "
                "override. For your own impulse response, use mcmf.CustomChannel(response).",
                stacklevel=2,
            )
        elif not exact:
            self._warn_if_inaccurate(times)
        gap = sampling.sample_interval if sampling.n_samples > 1 else sampling.symbol_duration
        self._warn_if_correlated(gap * sampling.unit(self))
        warn_if_cut_off(sampling, self, lambda t: mean(t, n_tx))
        return csi

    def __post_init__(self) -> None:
        lengths = "distance", "receiver_radius"
        checks.store(self, checks.number, *lengths, "diffusion_coefficient", positive=True)
        checks.store(self, checks.number, "enzyme_concentration", "reaction_rate")
        checks.store(self, checks.number, "flow_parallel", "flow_perpendicular", signed=True)

    def _warn_if_inaccurate(self, times: Array) -> None:
        """Warn if `cir` differs too much from `exact_cir` at any of the sampling `times`."""
        # The counts are for one molecule, so the message does not depend on n_tx. Python then shows
        # the warning only once in a loop over n_tx.
        approximate, true = self.cir(times, 1).ravel(), self.exact_cir(times, 1).ravel()
        height = max(true.max(), float(self.exact_cir(self.peak_time, 1)))
        worst = np.abs(approximate - true).argmax()
        if abs(approximate[worst] - true[worst]) > MAX_CIR_ERROR * height:
            warnings.warn(
                f"equation (15) gives a mean count of {approximate[worst]:.3g} per released "
                f"molecule, but the exact value is {true[worst]:.3g}. The equation is inaccurate "
                "because the receiver is large compared with its distance from the transmitter. "
                "Use csi(..., exact=True).",
                stacklevel=3,
            )

    def _warn_if_correlated(self, gap: float) -> None:
        """Warn if samples that are `gap` seconds apart often count the same molecules.

        The correlation of two samples is estimated as the probability that a molecule inside the
        receiver is also inside it `gap` seconds later.
        """
        # Start the molecule at a typical distance from the receiver's centre: the root-mean-square
        # distance of a random point in the sphere.
        typical = np.sqrt(0.6) * self.receiver_radius
        speed = np.hypot(self.flow_parallel, self.flow_perpendicular)
        inside = replace(self, distance=typical, flow_parallel=0, flow_perpendicular=speed)
        if (staying := inside.exact_cir(gap, 1)) > MAX_CORRELATION:
            warnings.warn(
                f"about {staying:.0%} of the molecules in the receiver at one sampling time are "
                "still there at the next sampling time. The model assumes independent samples, so "
                "it predicts too few errors. Sample less often, or count the errors with "
                "simulate_particles.",
                stacklevel=3,
            )


def pulse_peak(a: float, b: float) -> float:
    """Return the time t at which t^(-3/2) exp(-a t - b/t) is largest.

    That time is the positive root of a t² + 3t/2 - b = 0. The formula for the root is written so
    that it also works for a = 0.
    """
    return float(2 * b / (1.5 + np.sqrt(2.25 + 4 * a * b)))
