"""Run small notebooks under plain papermill and under `mcmf reproduce`, and compare the results.

Whatever a notebook produces under papermill, it must also produce under mcmf. If mcmf does
something else, it must say so.
"""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from ways_to_save import READING, SAVING

from mcmf.cli import ledger, staging
from mcmf.cli.record import current_results

pytestmark = pytest.mark.slow

PLAIN = 'out_dir = "results"'
# Plain papermill kills a kernel that needs over 2.5 s to end, as it may on a busy machine. Give the
# kernel more time, so that the reference files are always complete. Plain papermill can also miss
# the kernel's reply to a cell with a widget, and then wait forever. `ShellChannel` prevents that.
PAPERMILL = """
import sys; sys.modules["rfc3987_syntax"] = None  # slow to import, and not used
from jupyter_client import KernelManager; KernelManager.shutdown_wait_time.default_value = 120
from jupyter_client import AsyncKernelClient; from mcmf.cli.kernel import ShellChannel
AsyncKernelClient.shell_channel_class.default_value = ShellChannel
from papermill.cli import papermill; papermill()
"""
# Each case is a notebook: its parameters cell, followed by its other cells. The notebooks run in
# this order, so a later one may read what an earlier one wrote.
CHAIN = {
    "simulate": [
        'out_dir = "results/"\nn = 1',
        "import os; os.makedirs(out_dir, exist_ok=True)",
        *SAVING.values(),
    ],
    "plot": [
        "%precision 3\nfrom pathlib import Path\nout_dir: Path = Path(\n    'results'\n)\n"
        "table = out_dir / 'data/table.csv'\nn = 1",
        *READING.values(),
    ],
}
OUTPUTS = [
    PLAIN,
    "import sys\nfor i in range(3):\n    print('label', i)\n    display([i])",
    "print('a', flush=True); print('b', file=sys.stderr, flush=True); print('c\\rd')",
    "print('x' * 300_000)",
    "import ipywidgets\noutput = ipywidgets.Output()\nwith output: print('first')",
    "import time; time.sleep(0.5)",
    "output.append_stdout('second')\n[piece['text'] for piece in output.outputs]",
    "%%writefile test_it.py\nimport pytest\n@pytest.mark.xfail\ndef test_it(): assert False",
    "%%capture\nimport pytest\nstatus = pytest.main(['-qq', 'test_it.py'])",
    "int(status)",
]


def write(path, cells):
    document = new_notebook(cells=[new_code_cell(source) for source in cells])
    document.cells[0].metadata.tags = ["parameters"]
    path.parent.mkdir(exist_ok=True)
    nbformat.write(document, path)


def prepare(folder, cells):
    (folder / "results/input").mkdir(parents=True)
    (folder / "results/input/mine.txt").write_text("mine")
    write(folder / "a.ipynb", cells)
    return folder


def files(folder):
    """Return the content of the files in `folder`, except those that mcmf adds."""
    ours = "notebooks", "earlier", "run.json", "claims.csv", "mcmf-checksums.json", ".mcmf-lock"
    names = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {n.as_posix(): (folder / n).read_bytes() for n in names if n.parts[0] not in ours}


def shown(path):
    """Return each cell's code and output, character by character, and the content of widgets."""
    document = nbformat.read(path, 4)
    cells = [
        (cell.source, [(o.get("name"), c) for o in cell.outputs for c in o.get("text") or [o.data]])
        for cell in document.cells
    ]
    widgets = document.metadata.get("widgets", {}).values()
    states = [model.state for form in widgets for model in form.state.values()]
    return cells, [state.outputs for state in states if "outputs" in state]


def run_both(command, tmp_path, stems, *values):
    """Run the notebooks under papermill in tmp_path/plain, and under mcmf in tmp_path/ours."""
    plain = tmp_path / "plain"

    def papermill():
        for stem in stems:
            words = [f"{stem}.ipynb", "done.ipynb", "-k", "python3"]
            words += ["--language", "python", "--execution-timeout", "300", *values]
            subprocess.run([sys.executable, "-c", PAPERMILL, *words], cwd=plain, check=True)

    paths = [f"{stem}.ipynb" for stem in stems]
    with ThreadPoolExecutor() as pool:
        reference = pool.submit(papermill)
        result = command("reproduce", *paths, "--out", "results", *values, cwd=tmp_path / "ours")
    reference.result()
    assert (result.returncode, result.stderr) == (0, "")


def test_the_files_are_the_same_from_an_empty_folder_and_from_a_used_one(command, tmp_path):
    for folder, stem in product(["plain", "ours"], CHAIN):
        write(tmp_path / folder / f"{stem}.ipynb", CHAIN[stem])
    for n in "1000", "50":
        run_both(command, tmp_path, CHAIN, "-p", "n", n)
        plain, ours = (files(tmp_path / folder / "results") for folder in ("plain", "ours"))
        assert ours == plain
        assert ours["open.csv"].count(b"\n") == int(n) == int(ours["seen.txt"])
    assert ours["log.txt"].split() == [b"1000", b"plot", b"50", b"plot"]


def test_the_outputs_are_the_same(command, tmp_path):
    plain, ours = (prepare(tmp_path / name, OUTPUTS) for name in ("plain", "ours"))
    run_both(command, tmp_path, ["a"])
    assert shown(ours / "results/notebooks/a.ipynb") == shown(plain / "done.ipynb")


def test_a_users_notebook_sees_what_one_of_ours_wrote_before_it(command, tmp_path):
    copy = "import shutil; shutil.copy(out_dir + '/data/fig4_filter.csv', out_dir + '/seen.csv')"
    results = prepare(tmp_path, [PLAIN, copy]) / "results"
    (results / "data").mkdir()
    (results / "data/fig4_filter.csv").write_text("old")
    command("reproduce", "fig4_filter", "a.ipynb", "--out", results, cwd=tmp_path)
    new = (results / "data/fig4_filter.csv").read_text()
    assert (results / "seen.csv").read_text() == new != "old"


def test_overlapping_runs_lose_no_line(command, tmp_path):
    """Each run waits until the other has also copied the results folder."""
    wait = "Path(f'up{n}').touch()\nwhile not Path(f'up{3 - n}').exists(): time.sleep(0.05)"
    append = "print(n, file=open(out_dir + '/log.txt', 'a'))"
    prepare(tmp_path, [PLAIN + "\nn = 1", "import time; from pathlib import Path", wait, append])
    (tmp_path / "results/log.txt").write_text("0\n")
    words = ["reproduce", "a.ipynb", "--out", "results", "--timeout", 60, "-p", "n"]
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda n: command(*words, n, cwd=tmp_path), [1, 2]))
    logs = {path.read_text() for path in (tmp_path / "results").rglob("log*.txt")}
    assert logs == {"0\n", "0\n1\n", "0\n2\n"}
    assert sum("log.txt without seeing" in run.stdout for run in runs) == 1


def test_a_path_from_the_parameters_cell_follows_the_option_out(command, tmp_path):
    cells = [f"{PLAIN}\nfile = out_dir + '/input/mine.txt'", "import os"]
    cells += ["os.makedirs(os.path.dirname(file), exist_ok=True); open(file, 'w').write('new')"]
    prepare(tmp_path, cells)
    assert command("reproduce", "a.ipynb", "--out", "other", cwd=tmp_path).returncode == 0
    assert (tmp_path / "other/input/mine.txt").read_text() == "new"
    assert (tmp_path / "results/input/mine.txt").read_text() == "mine"


def test_mcmf_says_what_it_did_instead(command, tmp_path):
    new_names = {
        "/run.json": "renamed/a/run.json",
        "/claims.csv": "renamed/a/claims.csv",
        "/notebooks/a.ipynb": "renamed/a/notebooks/a.ipynb",
        "_table.csv": "renamed/a/up/results_table.csv",
        "/../../far.txt": "renamed/a/up/up/far.txt",
    }
    writes = [f"open(out_dir + {name!r}, 'w').write({name!r})" for name in new_names]
    folder = "import os; os.makedirs(out_dir + '/notebooks', exist_ok=True)"
    prepare(tmp_path, [PLAIN, folder, *writes, "os.remove(out_dir + '/input/mine.txt')"])
    result = command("reproduce", "a.ipynb", "--out", "results", cwd=tmp_path)
    for name, new in new_names.items():
        assert (tmp_path / "results" / new).read_text() == name and f"as {new}," in result.stderr
    recorded = json.loads((tmp_path / "results/run.json").read_text())["a"]["files"]
    assert set(new_names.values()) < set(recorded)
    assert "Moved input/mine.txt" in result.stdout
    assert (tmp_path / "results/earlier/input/mine.txt").read_text() == "mine"


def test_a_folder_that_is_too_large_is_not_copied(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "MAX_BYTES", 3)
    stage = staging.Stage(tmp_path / "stage", prepare(tmp_path, [PLAIN]) / "results")
    with pytest.warns(UserWarning, match="too large to copy"):
        stage.fill(outdated=[])
    assert not stage.listing()


def test_the_copy_leaves_out_earlier_and_hidden_folders(tmp_path):
    copied = [".log", "input/earlier/a.txt", "input/mine.txt"]
    for name in [*copied, "earlier/a.txt", ".git/a.txt", "input/.cache/a.txt", "notebooks/a.ipynb"]:
        (tmp_path / "results" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "results" / name).touch()
    stage = staging.Stage(tmp_path / "stage", tmp_path / "results")
    stage.fill(outdated=["notebooks/a.ipynb"])
    assert sorted(stage.listing()) == copied


def test_a_log_in_a_hidden_folder_is_not_lost(command, tmp_path):
    folder = "import os; os.makedirs(out_dir + '/.logs', exist_ok=True)"
    prepare(tmp_path, [PLAIN + "\nn = 1", folder, "print(n, file=open(out_dir + '/.logs/a', 'a'))"])
    for n in 1, 2:
        result = command("reproduce", "a.ipynb", "--out", "results", "-p", "n", n, cwd=tmp_path)
    assert "Moved .logs/a" in result.stdout
    logs = [tmp_path / "results" / name for name in ("earlier/.logs/a", ".logs/a")]
    assert [log.read_text() for log in logs] == ["1\n", "2\n"]


def test_a_sweep_keeps_its_points_and_only_the_last_run_is_current(command, tmp_path):
    writes = "for name in ('same.txt', f'{n}.pdf'): Path(out_dir, name).write_text(str(n))"
    claim = "Report(f'seed{n}', out_dir).claims([Claim(f'run {n}', 'here', '', True)])"
    imports = "from pathlib import Path; from mcmf.report import Claim, Report"
    out = prepare(tmp_path, [PLAIN + "\nn = 1", imports, writes, claim]) / "results"
    (out / "by_hand.pdf").touch()
    for n in 1, 2, 3, 2:
        command("reproduce", "a.ipynb", "--out", "results", "-p", "n", n, cwd=tmp_path)
    assert (out / "same.txt").read_text() == "2" and not (out / "earlier").exists()
    assert len([*out.glob("?.pdf"), *out.glob("data/seed?_claims.csv")]) == 6
    assert set(current_results(out)) == {"2.pdf", "by_hand.pdf", "data/seed2_claims.csv"}
    assert [row["claim"] for row in ledger.collect(out)] == ["run 2"]


def test_a_log_beside_the_results_loses_no_line(command, tmp_path):
    append = "print(n, file=open(Path(out_dir).parent / 'runs.log', 'a'))"
    prepare(tmp_path, [PLAIN + "\nn = 1", "from pathlib import Path", append])
    for n in 1, 2:
        command("reproduce", "a.ipynb", "--out", "results", "-p", "n", n, cwd=tmp_path)
    logs = [tmp_path / "results" / folder / "renamed/a/up/runs.log" for folder in ("earlier", "")]
    assert [log.read_text() for log in logs] == ["1\n", "2\n"]
