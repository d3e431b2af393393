"""Test the decision for a filter output that equals the threshold, or is exactly 0."""

import numpy as np
import pytest
from pytest import approx

import mcmf


@pytest.mark.parametrize("unit", [1e-200, 1e-14, 1, 1e14])
def test_ties_scale_with_the_data(unit):
    assert mcmf.detect([[0], [2 * unit]], [1], unit).tolist() == [0, 1]
    assert mcmf.WindowFilter([1], unit, 0, 0)([[0], [2 * unit]]).tolist() == [0, 1]
    readings = unit * np.array([[3, 1, 1], [3, 1, 1.000001]])
    assert mcmf.detect(readings, [0.1, -0.1, -0.2], 0).tolist() == [1, 0]


def test_counting_nothing_is_below_any_positive_threshold():
    csi = mcmf.CSI([[30]], 0)
    assert mcmf.exact_ber(csi, [1], 1e-14) == approx(np.exp(-30) / 2, rel=1e-3, abs=0)
    assert mcmf.simulate(csi, {"a": ([1], 1e-14)}, 100, seed=1)["a"].errors == 0
    assert mcmf.gaussian_ber(csi, [1], 1e-14) < 1e-7
