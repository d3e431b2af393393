"""Measure the time to mark a class of 40 students: `python benchmarks/marking.py`.

For comparison, also estimate the time to run the problem set once for each student.
"""

import csv
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

SEEDS = list(range(101, 141))
TARGET_SECONDS = 60
# To save time, the problem set is run for only this many students, and the time is extrapolated.
N_BASELINE_RUNS = 3


def reproduce(folder: Path, *arguments: str) -> float:
    """Run `mcmf reproduce` in `folder`, and return the seconds that it took."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "mcmf", "reproduce", *arguments, "--out", "out"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def table(folder: Path, file: str) -> list[dict[str, str]]:
    return list(csv.DictReader((folder / "out/data" / file).read_text("utf-8").splitlines()))


def name(seed: int) -> str:
    return f"Student {1000 + seed}"


def hand_in(folder: Path, key: dict[str, str]) -> None:
    """Write one student's answer file. `key` is that student's row of the answer key."""
    answers = {part: float(key[part]) for part in key if f"{part}_tolerance" in key}
    content = {"student": name(int(key["seed"])), "seed": int(key["seed"]), "answers": answers}
    path = folder / "submissions" / key["seed"] / "answers.json"
    path.parent.mkdir(parents=True)
    path.write_text(json.dumps(content))


def main(folder: Path) -> bool:
    (folder / "class.csv").write_text("name,seed\n" + "".join(f"{name(s)},{s}\n" for s in SEEDS))
    marking = ["marking", "-p", "class_list", "class.csv"]
    reproduce(folder, *marking)
    for key in table(folder, "marking_key.csv"):
        hand_in(folder, key)
    ours = reproduce(folder, *marking, "-p", "submissions", "submissions")
    assert [row["status"] for row in table(folder, "gradebook.csv")] == ["ok"] * len(SEEDS)
    runs = [reproduce(folder, "problems", "-p", "seed", str(s)) for s in SEEDS[:N_BASELINE_RUNS]]
    baseline = len(SEEDS) * median(runs)
    print(f"Marking {len(SEEDS)} students takes {ours:.0f} s. The target is {TARGET_SECONDS} s.")
    print(f"Running the problem set once per student takes {baseline:.0f} s.")
    print(f"The ratio of these times is {ours / baseline:.2f}.")
    return ours <= TARGET_SECONDS


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not main(Path(temporary)))
