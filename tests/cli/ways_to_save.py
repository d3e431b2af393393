"""Notebook cells that save and read results in the ways that researchers do.

Every cell gives the same bytes for the same `n`, so the files of two runs can be compared.
"""

# In these cells, `out_dir` is a string that ends with a slash.
SAVING = {
    "a file that stays open": (
        "import csv\ntable = open(out_dir + 'open.csv', 'w', newline='')\n"
        "csv.writer(table).writerows([i, i / 7] for i in range(n))"
    ),
    "a compressed file that stays open": (
        "import bz2\npacked = bz2.open(out_dir + 'open.bz2', 'wb')\npacked.write(b'x' * n)"
    ),
    "a log": "log = open(out_dir + 'log.txt', 'a')\nprint(n, file=log)",
    "a hidden log": "print(n, file=open(out_dir + '.log', 'a'))",
    "logging with a buffer": (
        "import logging, logging.handlers\nhandler = logging.FileHandler(out_dir + 'run.log')\n"
        "logger = logging.getLogger('mine')\n"
        "logger.addHandler(logging.handlers.MemoryHandler(100, target=handler))\n"
        "logger.warning('n = %d', n)"
    ),
    "atexit": (
        "import atexit, pathlib\n"
        "atexit.register(pathlib.Path(out_dir, 'last.txt').write_text, str(n));"
    ),
    "a thread that is still running": (
        "import threading\nlate = pathlib.Path(out_dir, 'late.txt')\n"
        "threading.Timer(0.5, late.write_text, [str(n)]).start()"
    ),
    "np.savez": "import numpy as np\nnp.savez(out_dir + 'arrays.npz', x=np.arange(n))",
    "a memory map": (
        "mode = 'r+' if os.path.exists(out_dir + 'map.bin') else 'w+'\n"
        "mapped = np.memmap(out_dir + 'map.bin', int, mode, shape=3)\nmapped += n"
    ),
    "pandas": (
        "import pandas as pd\nis_new = not os.path.exists(out_dir + 'runs.csv')\n"
        "pd.DataFrame({'n': [n]}).to_csv(out_dir + 'runs.csv', mode='a', header=is_new)"
    ),
    "sqlite3 with a write-ahead log": (
        "import sqlite3\ndb = sqlite3.connect(out_dir + 'runs.db')\n"
        "db.executescript('pragma journal_mode=wal; create table if not exists runs (n)')\n"
        "db.execute('insert into runs values (?)', [n]); db.commit()"
    ),
    "shelve": "import shelve\nshelf = shelve.open(out_dir + 'shelf')\nshelf[str(n)] = n",
    "a cache": (
        "import pickle\ncache = pathlib.Path(out_dir, 'cache.pickle')\n"
        "if not cache.exists(): cache.write_bytes(pickle.dumps(n))"
    ),
    "a subprocess": (
        "import subprocess, sys\n"
        "subprocess.run([sys.executable, '-c', f'print({n})'], stdout=open(out_dir + 'sub', 'w'));"
    ),
    "joblib's worker processes": (
        "from joblib import Parallel, delayed\n"
        "print(Parallel(2)(delayed(abs)(i) for i in (n, -n)), file=open(out_dir + 'jobs', 'w'))"
    ),
    "a shell command": '!echo {n}>> "{out_dir}shell.txt"',
    "%%writefile": '%%writefile -a "{out_dir}notes.txt"\none more note',
    "a renamed backup": (
        "best = pathlib.Path(out_dir, 'best.txt')\n"
        "if best.exists(): best.replace(out_dir + 'best.old')\nbest.write_text(str(n))"
    ),
    "the same size and the same date": (
        "dated = pathlib.Path(out_dir, 'dated.txt')\ndated.write_text(f'{n:9}')\n"
        "os.utime(dated, (1e9, 1e9))"
    ),
    "numbered folders": (
        "import glob\nnumber = len(glob.glob(out_dir + 'run_*'))\n"
        "os.mkdir(f'{out_dir}run_{number}'); open(f'{out_dir}run_{number}/n', 'w').write(str(n))"
    ),
    "a folder that is cleared first": (
        "import shutil\nshutil.rmtree(out_dir + 'frames', ignore_errors=True)\n"
        "os.mkdir(out_dir + 'frames'); open(f'{out_dir}frames/{n}.txt', 'w').close()"
    ),
    "things for the next notebook": (
        "os.makedirs(out_dir + 'data', exist_ok=True)\n"
        "for name in 'x.txt', 'scratch.txt': open(out_dir + name, 'w').write(str(n))\n"
        "open(out_dir + 'path.txt', 'w').write(os.path.abspath(out_dir + 'x.txt'))"
    ),
    "redirected printing": (
        "import sys\nsys.stdout = open(out_dir + 'printed.txt', 'w')\nprint(n)"
    ),
}
# These cells run in the next notebook. In them, `out_dir` is a Path.
READING = {
    "a file of the earlier notebook": (
        "(out_dir / 'seen.txt').write_text((out_dir / 'x.txt').read_text())"
    ),
    "a file that it left open": "table.write_bytes((out_dir / 'open.csv').read_bytes())",
    "a path that it stored": (
        "Path((out_dir / 'path.txt').read_text()).rename(out_dir / 'y.txt')\n"
        "(out_dir / 'path.txt').unlink()"
    ),
    "its scratch file": "(out_dir / 'scratch.txt').unlink()",
    "its log": "print('plot', file=open(out_dir / 'log.txt', 'a'))",
    "the date of its file": (
        "(out_dir / 'date.txt').write_text(str((out_dir / 'dated.txt').stat().st_mtime))"
    ),
    "a change of the working folder": "import os\nos.chdir(out_dir)\nPath('here.txt').touch()",
}
