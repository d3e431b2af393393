"""Run small notebooks under plain papermill and under `mcmf reproduce`, and compare the results.

Whatever a notebook produces under papermill, it must also produce under mcmf. If mcmf does
something else, it must say so.
"""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from mcmf.cli import staging

pytestmark = pytest.mark.slow

PLAIN = 'out_dir = "results"'
# Each case is a notebook: its parameters cell, followed by its other cells.
SAME = {
    "final slash, log and cache": [
        'out_dir = "results/"',
        'open(out_dir + "table.csv", "w").write("1")',
        'print("one more run", file=open(out_dir + "log.txt", "a"), flush=True)',
        'import os\nif not os.path.exists(out_dir + "cache"): open(out_dir + "cache", "w").close()',
        'open(out_dir + "input/copy.txt", "w").write(open(out_dir + "input/mine.txt").read())',
    ],
    "Path, and paths in the parameters cell": [
        "%precision 3\nfrom pathlib import Path\nout_dir: Path = Path(\n    'results'\n)\n"
        "table = out_dir / 'data/table.csv'\ntable.parent.mkdir(exist_ok=True)",
        "table.write_text('2'), (out_dir / 'other.txt').write_text('3')",
    ],
    "outputs and widgets": [
        PLAIN,
        "import sys\nfor i in range(3):\n    print('label', i)\n    display([i])",
        "print('a', flush=True); print('b', file=sys.stderr, flush=True); print('c\\rd')",
        "print('x' * 300_000)",
        "import ipywidgets\noutput = ipywidgets.Output()\nwith output: print('first')",
        "import time; time.sleep(0.5)",
        "output.append_stdout('second')\n[piece['text'] for piece in output.outputs]",
    ],
    "an expected failure under pytest": [
        PLAIN,
        "%%writefile test_it.py\nimport pytest\n@pytest.mark.xfail\ndef test_it(): assert False",
        "%%capture\nimport pytest\nstatus = pytest.main(['-qq', 'test_it.py'])",
        "int(status)",
    ],
}


def prepare(folder, cells):
    (folder / "results/input").mkdir(parents=True)
    (folder / "results/input/mine.txt").write_text("mine")
    document = new_notebook(cells=[new_code_cell(source) for source in cells])
    document.cells[0].metadata.tags = ["parameters"]
    nbformat.write(document, folder / "a.ipynb")
    return folder


def files(folder):
    """Return the content of the files in `folder`, except those that mcmf adds."""
    ours = "notebooks", "run.json", "claims.csv", "mcmf-checksums.json", ".mcmf-lock"
    paths = {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in paths.items() if name.parts[0] not in ours}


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


@pytest.mark.parametrize("cells", SAME.values(), ids=SAME)
def test_the_files_and_outputs_are_the_same(cells, command, tmp_path):
    plain, ours = (prepare(tmp_path / name, cells) for name in ("plain", "ours"))
    papermill = [sys.executable, "-m", "papermill", "a.ipynb", "b.ipynb", "-k", "python3"]
    for _ in range(2 if "log.txt" in "".join(cells) else 1):
        with ThreadPoolExecutor() as pool:
            reference = pool.submit(subprocess.run, papermill, cwd=plain, capture_output=True)
            result = command("reproduce", "a.ipynb", "--out", "results", cwd=ours)
        assert (reference.result().returncode, result.returncode, result.stderr) == (0, 0, "")
    assert files(ours / "results") == files(plain / "results")
    assert shown(ours / "results/notebooks/a.ipynb") == shown(plain / "b.ipynb")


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
        "_table.csv": "renamed/a/up/results_table.csv",
        "/../../far.txt": "renamed/a/up/up/far.txt",
    }
    writes = [f"open(out_dir + {name!r}, 'w').write({name!r})" for name in new_names]
    prepare(tmp_path, [PLAIN, *writes, "import os; os.remove(out_dir + '/input/mine.txt')"])
    result = command("reproduce", "a.ipynb", "--out", "results", cwd=tmp_path)
    for name, new in new_names.items():
        assert (tmp_path / "results" / new).read_text() == name and f"as {new}," in result.stderr
    recorded = json.loads((tmp_path / "results/run.json").read_text())["a"]["files"]
    assert set(new_names.values()) < set(recorded)
    assert "Moved input/mine.txt" in result.stdout
    assert (tmp_path / "results/earlier/input/mine.txt").read_text() == "mine"


def test_a_folder_that_is_too_large_is_not_copied(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "MAX_BYTES", 3)
    with pytest.warns(UserWarning, match="too large to copy"):
        staging.fill(tmp_path / "stage", prepare(tmp_path, [PLAIN]) / "results")
    assert not (tmp_path / "stage").exists()


def test_a_hidden_log_is_not_lost(command, tmp_path):
    prepare(
        tmp_path, [PLAIN + "\nn = 1", "print(n, file=open(out_dir + '/.log', 'a'), flush=True)"]
    )
    for n in 1, 2:
        result = command("reproduce", "a.ipynb", "--out", "results", "-p", "n", n, cwd=tmp_path)
    assert "Moved .log" in result.stdout
    assert [(tmp_path / "results" / name).read_text() for name in ("earlier/.log", ".log")] == [
        "1\n",
        "2\n",
    ]


def test_a_rerun_updates_a_file_of_the_same_size_and_sets_aside_an_old_figure(command, tmp_path):
    writes = "for name in ('same.txt', f'{n}.pdf'): Path(out_dir, name).write_text(str(n))"
    prepare(tmp_path, [PLAIN + "\nn = 1", "from pathlib import Path", writes])
    for n in 1, 2:
        result = command("reproduce", "a.ipynb", "--out", "results", "-p", "n", n, cwd=tmp_path)
    assert (tmp_path / "results/same.txt").read_text() == "2" and "Moved 1.pdf" in result.stdout
