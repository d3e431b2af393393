"""Test the worked example of lesson 3 by recomputing every number in its text."""

import re

import nbformat
import numpy as np
import pytest
from quoted import numbers_in, prose

FORMULA_OR_ROW = re.compile(r"(?m)\$\$[^$]+\$\$|\$[^$]+\$|^\|.*")


def formulas(text):
    """Return the numbers of each formula, and of each table row, in `text`."""
    parts = FORMULA_OR_ROW.findall(text)
    return [numbers for part in parts if (numbers := numbers_in(part, words=False))]


def test_every_number_of_the_worked_example(root):
    c, B = np.array([2, 4]), np.array([[4, 2], [2, 2]])
    W = np.linalg.inv(np.linalg.cholesky(B))
    v, f = W @ c, np.linalg.solve(B, c)
    scale, shared = W[0, 0], B[0, 1] / B[0, 0]
    assert W[1] == pytest.approx([-shared, 1])  # The example does not rescale the second count.

    def row(w):
        return [*w, w @ c, w @ B @ w, 0.5 * (w @ c) ** 2 / (w @ B @ w)]

    table = np.array([row(w) for w in (np.ones(2), c, 1.0 * (c == c.max()), f)])
    signal, variance, sinr = table[-1, 2:]
    assert table[:-1, -1].max() < sinr and 0.5 * v @ v == pytest.approx(sinr)

    # Each entry holds the numbers of one formula or table row.
    steps = [
        [c, B],
        [scale],
        [shared],
        [B[0, 1], B[0, 0]],
        [W],
        [W @ B, W.T, W @ B @ W.T],
        [scale, c[0], c[1], shared, c[0], v],
        [v[0], scale, v[1], shared, f],
        [f],
        [f[0], c[0], f[1], c[1], signal],
        [f, B @ f, variance],
        [0.5, signal**2, variance, sinr],
        [0.5, v**2, sinr],
        *table,
    ]
    expected = [pytest.approx(np.hstack([np.ravel(x) for x in step]).tolist()) for step in steps]
    found = formulas(prose("lesson3_matched_filter"))
    assert [step for step in expected if step not in found] == []

    cells = nbformat.read(root / "notebooks/course/lesson3_matched_filter.ipynb", 4).cells
    text = {cell.id: cell.source for cell in cells}
    example = "\n".join(source for name, source in text.items() if name.startswith("example"))
    assert [numbers for numbers in formulas(example) if numbers not in expected] == []
    assert pytest.approx(f.tolist()) in formulas(text["shadow"])
    assert pytest.approx(f.tolist()) in formulas(text["hint3"])
    # The sentences give only the variance before and after whitening, and the bits 0 and 1.
    sentences = FORMULA_OR_ROW.sub("", example)
    assert set(numbers_in(sentences, words=False)) <= {B[0, 0], 0, 1}
