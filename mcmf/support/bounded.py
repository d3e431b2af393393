"""The result of `chernoff_filter` and of `worst_case_filter`, which `simulate` accepts too."""

from dataclasses import dataclass

from mcmf.support.checks import Array


@dataclass(frozen=True, eq=False)
class BoundedFilter:
    """Weights, a threshold, and a proven upper bound on the error rate that they give."""

    weights: Array
    threshold: float
    ber_bound: float
