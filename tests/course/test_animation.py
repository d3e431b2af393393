"""Test the animation of lesson 1."""

import io
from base64 import b64decode

import nbformat
import numpy as np
from PIL import Image

from mcmf.cli.catalogue import shipped

LESSONS = shipped(["course"])
CELLS = [c for n in LESSONS for c in nbformat.read(n.path, 4).cells]


def test_the_stored_cloud_moves():
    (cell,) = [c for c in CELLS if "animate(clouds" in c.source]
    picture = Image.open(io.BytesIO(b64decode(cell.outputs[-1].data["image/png"])))
    inked = []
    for frame in (2, picture.n_frames - 1):
        picture.seek(frame)
        inked.append(np.count_nonzero(np.asarray(picture.convert("L")) < 200))
    assert picture.n_frames > 20 and inked[1] > inked[0]
