"""A second standard channel model, whose receiver is an absorbing sphere.

The paper does not study this channel, but its matched filter (Theorem 1) applies here too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mcmf.paper.channel import pulse_peak
from mcmf.paper.model import CSI
from mcmf.paper.sampling import PAPER_SAMPLING, Sampling, require_sampling, warn_if_cut_off
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike


@dataclass(frozen=True)
class AbsorbingChannel:
    """A point transmitter and a spherical receiver that absorbs every molecule that touches it.

    The molecules diffuse in an unbounded fluid without flow. Call `csi` to get the expected counts,
    from which the filters are designed.

    The Poisson model (1) is pessimistic if a large share of the released molecules is absorbed. A
    molecule can be absorbed only once, so the real counts vary less than Poisson counts, and the
    real error rate is lower than the model predicts.

    Parameters
    ----------
    distance : float
        d, the distance from the transmitter to the centre of the receiver, in m. It must be
        larger than `receiver_radius`.
    receiver_radius : float
        r, the radius of the receiver, in m. Greater than 0.
    diffusion_coefficient : float
        D, in m²/s. Greater than 0.
    decay_rate : float
        The rate at which a molecule is destroyed, in 1/s. At least 0. With 0, there is no decay.

    Examples
    --------
    >>> print(f"{AbsorbingChannel().absorbed(0.2):.8f}")
    0.18748109
    """

    distance: float = 10e-6  # d, m
    receiver_radius: float = 5e-6  # r, m
    diffusion_coefficient: float = 79.4e-12  # D, m²/s
    decay_rate: float = 0  # 1/s

    def __post_init__(self) -> None:
        lengths = "distance", "receiver_radius"
        checks.store(self, checks.number, *lengths, "diffusion_coefficient", positive=True)
        checks.store(self, checks.number, "decay_rate")
        if self.distance <= self.receiver_radius:
            raise ValueError(
                "the transmitter must lie outside the receiver: `distance` is measured from the "
                "receiver's centre, so it must be larger than `receiver_radius`"
            )

    @property
    def peak_time(self) -> float:
        """The time from a release until the rate of absorption is highest, in seconds."""
        gap = self.distance - self.receiver_radius
        return pulse_peak(self.decay_rate, gap**2 / (4 * self.diffusion_coefficient))

    def absorbed(self, t: ArrayLike) -> Array:
        """Return the expected fraction of the released molecules that is absorbed by time `t`.

        With u = (d - r) / √(4Dt) and v = √(decay_rate · t), the fraction is
        (r / 2d) [exp(-2uv) erfc(u - v) + exp(2uv) erfc(u + v)]. The model with decay comes from
        A. C. Heren, H. B. Yilmaz, C.-B. Chae and T. Tugcu, "Effect of Degradation in Molecular
        Communication: Impairment or Enhancement?", IEEE Trans. Mol. Biol. Multi-Scale Commun.,
        pp. 217-229, 2015.

        Parameters
        ----------
        t : float or array
            The time since the release, in seconds. At least 0.

        Returns
        -------
        array with the shape of `t`
            The fraction, between 0 and r / d.
        """
        t = checks.array("t", t)
        safe = np.where(t > 0, t, 1)  # Avoid dividing by 0. The result at t = 0 is set to 0 below.
        u = (self.distance - self.receiver_radius) / np.sqrt(4 * self.diffusion_coefficient * safe)
        v = np.sqrt(self.decay_rate * safe)
        # Compute exp(2uv) erfc(u + v) with the scaled function erfcx, because exp(2uv) can
        # overflow.
        second = np.exp(-(u**2) - v**2) * special.erfcx(u + v)
        both = np.exp(-2 * u * v) * special.erfc(u - v) + second
        return (t > 0) * self.receiver_radius / (2 * self.distance) * both

    def csi(self, n_tx: float, sampling: Sampling = PAPER_SAMPLING, background: float = 2) -> CSI:
        """Return the expected counts of this channel, for the Poisson model (1).

        Each sample counts the molecules that are absorbed during the sample interval Δt that
        ends at the sample's time.

        Parameters
        ----------
        n_tx : float
            N_tx, the number of molecules released for a 1. At least 0.
        sampling : Sampling
            When the receiver counts, and how many taps are kept. The default is the paper's
            M = 6 samples per symbol and L = 3 taps. Without decay, molecules keep arriving for
            many symbols, so 3 taps are far too few.
        background : float
            c_ext, the expected number of molecules from other sources in each sample. At least 0.

        Returns
        -------
        CSI
            The expected counts. The taps have shape (L, M). They can have more than L rows if
            `sampling.delay` is not 0.

        Warns
        -----
        UserWarning
            If `sampling.n_taps` is above 1 and the taps leave out more than 5 % of the molecules
            that the receiver counts. If you cut off the pulse's tail on purpose, hide the warning
            with `warnings.filterwarnings("ignore", "too few taps")`.
        """

        def mean(ends: Array) -> Array:
            starts = np.maximum(ends - sampling.sample_interval * sampling.unit(self), 0)
            # Rounding errors can give a slightly negative fraction, so clip the fractions at 0.
            shares = np.maximum(self.absorbed(ends) - self.absorbed(starts), 0)
            return checks.number("n_tx", n_tx) * shares

        require_sampling(sampling)
        csi = CSI(mean(sampling.times(self)), background, n_later=sampling.n_later)
        warn_if_cut_off(sampling, self, mean)
        return csi
