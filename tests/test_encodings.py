"""Test that the three readers of text accept the same encodings."""

import pytest

from mcmf.cli import ledger
from mcmf.course.marking.class_list import read_class_list
from mcmf.files import read_trace


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_a_table_in_any_encoding(encoding, newline, tmp_path):
    text = "seed,claim,verdict\n3,Zoë,5\n7,Søren,2\n".replace("\n", newline)
    (path := tmp_path / "x_claims.csv").write_bytes(text.encode(encoding))
    assert read_class_list(path).rows == {3: ["3", "Zoë", "5"], 7: ["7", "Søren", "2"]}
    assert [row["claim"] for row in ledger._read(path)] == ["Zoë", "Søren"]
    assert read_trace(path, columns="seed,verdict", time_unit="s")[1].tolist() == [5, 2]
