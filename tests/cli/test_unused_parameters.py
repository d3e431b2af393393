"""Test that a parameter which is read in an unusual way does not count as unused."""

import pytest
from small_notebooks import notebook

from mcmf.cli.catalogue import load


@pytest.mark.parametrize(
    "cell, is_ignored",
    [
        ("%time x = delay * 2", False),
        ("%%time\nx = delay * 2", False),
        ("!echo {delay}", False),
        ("table.query('lag == @delay')", False),
        ("%run -i script.py", False),
        ("eval('delay')", False),
        ("%matplotlib inline\nprint('no delay', dict(delay=1))", True),
    ],
)
def test_only_a_parameter_that_nothing_reads_is_ignored(cell, is_ignored, tmp_path):
    path = notebook(tmp_path / "a.ipynb", cell, defaults="delay = 1")
    assert ("delay" in load(path).ignored) == is_ignored
