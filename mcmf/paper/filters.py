"""The paper's linear receiver: equations (4) to (11)."""

import numpy as np

from mcmf.paper.model import CSI, require_csi
from mcmf.support import checks
from mcmf.support.checks import Array, ArrayLike, Counts


def sinr(csi: CSI, weights: ArrayLike) -> float:
    """Equation (5) for the output (4), y = fᵀr: ½ (fᵀc_s)² / fᵀ(½ diag(c_s) + C_i)f. Not in dB.

    >>> sinr(CSI([[2, 6]], background=1), [0, 1])
    4.5
    """
    f, _ = normalised(csi, weights)
    power = 0.5 * (f @ csi.signal) ** 2
    return float(power / (f @ _disturbance(csi) @ f)) if power else 0.0


def _disturbance(csi: CSI) -> Array:
    """The matrix in the denominator of (5): diffusion noise plus interference."""
    return interference_covariance(csi) + 0.5 * np.diag(csi.signal)


def interference_covariance(csi: CSI) -> Array:
    """Equation (6) in closed form: diag(c_ext + ½ Σ c_l) + ¼ Σ c_l c_lᵀ, over taps l ≥ 2.

    The first term is the Poisson variance of the interference. The second is the spread of
    its mean, since each earlier bit is on or off with variance ¼.

    >>> interference_covariance(CSI([[4, 9], [2, 2]], background=1))
    array([[3., 1.],
           [1., 3.]])
    """
    require_csi(csi)
    isi = csi.taps[1:]
    return np.diag(csi.background + 0.5 * isi.sum(axis=0)) + 0.25 * isi.T @ isi


def matched_filter(csi: CSI) -> Array:
    """Equation (8), unscaled: f = (½ diag(c_s) + C_i)⁻¹ c_s. It solves (7), the highest SINR.

    A sample that never counts a molecule gets weight 0.

    >>> matched_filter(CSI([[2, 6]], background=1))
    array([1. , 1.5])
    """
    matrix = _disturbance(csi)
    silent = matrix.diagonal() < np.finfo(float).tiny
    return np.linalg.solve(matrix + np.diag(silent), _signal(csi))


def max_sinr(csi: CSI) -> float:
    """Equation (9), linear: the SINR of the matched filter, ½ c_sᵀ f.

    >>> max_sinr(CSI([[2, 6]], background=1))
    5.5
    """
    return float(0.5 * _signal(csi) @ matched_filter(csi))


def sum_filter(csi: CSI) -> Array:
    """Equal weights: the first case of (10)."""
    require_csi(csi)
    return np.ones(csi.n_samples)


def correlator_filter(csi: CSI) -> Array:
    """The expected signal as weights: the second case of (10)."""
    return _signal(csi).copy()


def peak_filter(csi: CSI) -> Array:
    """Weight 1 on the sample with the most signal, 0 on the others."""
    peak = np.argmax(_signal(csi))
    return np.eye(csi.n_samples)[peak]


def all_filters(csi: CSI) -> dict[str, Array]:
    """The weights of the paper's four filters, by name.

    >>> list(all_filters(CSI([[2, 6]], background=1)))
    ['matched', 'sum', 'correlator', 'peak']
    """
    return {
        "matched": matched_filter(csi),
        "sum": sum_filter(csi),
        "correlator": correlator_filter(csi),
        "peak": peak_filter(csi),
    }


def detect(counts: ArrayLike, weights: ArrayLike, threshold: float) -> Counts:
    """Equations (4) and (11): 1 where y = fᵀr ≥ threshold. `counts` has shape (symbols, M).

    >>> detect([[1, 2], [0, 2]], [0.1, 0.1], threshold=0.3)
    array([1, 0])
    """
    r = checks.array("counts", counts, ndim=2, signed=True)
    f = checks.weights(weights, r.shape[1])
    return (r @ f >= checks.tie_level(threshold, abs(r) @ abs(f))).astype(np.int64)


def normalised(csi: CSI, weights: ArrayLike) -> tuple[Array, float]:
    """Checked weights with largest magnitude 1, and the factor taken out of them."""
    require_csi(csi)
    f = checks.weights(weights, csi.n_samples)
    scale = float(np.abs(f).max())
    return f / scale, scale


def _signal(csi: CSI) -> Array:
    require_csi(csi)
    if not csi.signal.any():
        raise ValueError("the first tap is all zero: there is no signal to design a filter for")
    return csi.signal
