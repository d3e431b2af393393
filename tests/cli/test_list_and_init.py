"""Test `mcmf list` and `mcmf init`."""

from click.testing import CliRunner
from small_notebooks import notebook

from mcmf.cli.main import main


def test_list_and_init(tmp_path):
    cli = CliRunner()
    listed = cli.invoke(main, ["list", str(notebook(tmp_path / "a.ipynb"))]).output
    assert "n = 1 " in listed and "where a = b" in listed
    assert "n_symbols = 1000000" in cli.invoke(main, ["list"]).output

    assert cli.invoke(main, ["init", str(tmp_path)]).exit_code == 0
    mine = tmp_path / "paper/fig3_ber.ipynb"
    mine.write_text("edited")
    assert "Copied 0" in cli.invoke(main, ["init", str(tmp_path)]).output
    assert mine.read_text() == "edited"
