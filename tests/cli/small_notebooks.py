"""Write the small notebooks that the tests of the command run."""

import nbformat

DEFAULTS = (
    'n = 1  # where a = b\nx = 1.0\nxs = [1.0]\nflag = True\ntext = ""\nd = {}\nout_dir = "."'
)
SAVE = (
    "import json, pathlib, sys\n"
    "pathlib.Path(out_dir, 'a.pdf').write_text(json.dumps([n, x, xs, flag, text, sys.prefix]))"
)


def notebook(path, *sources, defaults=DEFAULTS, tags=("parameters",)):
    first = nbformat.v4.new_code_cell(defaults, metadata={"tags": list(tags)})
    cells = [first, *map(nbformat.v4.new_code_cell, sources)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path
