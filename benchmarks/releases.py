"""This checkout's speed beside an earlier one's: `python -m benchmarks.releases FOLDER`.

`git worktree add FOLDER fc491a0` makes one of release 0.1.0. The two take turns, because a machine's speed drifts.
"""

import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.request import urlopen

from benchmarks.imports import removals
from benchmarks.scratch import table
from benchmarks.turbofans import DATA, ROOT

ROUNDS = 3
ONWING = [sys.executable, "-m", "onwing"]


def elapsed(arguments: list[str], where: dict) -> float:
    began = time.perf_counter()
    subprocess.run([*ONWING, *arguments], check=True, stdout=subprocess.DEVNULL, **where)
    return time.perf_counter() - began


def until_login_page(where: dict) -> float:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    began = time.perf_counter()
    with subprocess.Popen([*ONWING, "demo", f"--port={port}"], stdout=subprocess.DEVNULL, **where) as demo:
        try:
            while demo.poll() is None:
                with suppress(OSError), urlopen(f"http://127.0.0.1:{port}/login/"):
                    return time.perf_counter() - began
                time.sleep(0.1)
        finally:
            demo.terminate()
    raise RuntimeError("The demo stopped before it served a page.")


def importing(where: dict) -> float:
    file = Path(where["env"]["ONWING_DATA_DIR"]) / "removals.csv"
    file.write_text("\n".join(removals(100_000)))
    elapsed(["migrate"], where)
    return elapsed(["import_file", "removals", str(file)], where)


TRAINING = str(DATA / "train_FD002.txt")
TESTS = ["--predict", str(DATA / "test_FD002.txt"), "--set=cap=125", "--set=critical=30"]
MEASURES = {
    "`onwing demo`, until its login page": until_login_page,
    "Importing 100,000 removal rows": importing,
    "`survival` on FD002": partial(elapsed, ["analyse", "survival", TRAINING, "--set=period=10"]),
    "`remaining-life` on FD002": partial(elapsed, ["analyse", "remaining-life", TRAINING, *TESTS]),
}


def main(earlier: Path) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as caches:
        for name, measure in MEASURES.items():
            times: dict[Path, list[float]] = {earlier: [], ROOT: []}
            for checkout in [earlier, ROOT] * ROUNDS:
                with tempfile.TemporaryDirectory() as folder:
                    # Compiled code is kept between rounds, as it is between a user's runs.
                    own = {"NUMBA_CACHE_DIR": caches, "PYTHONDONTWRITEBYTECODE": ""}
                    own |= {"ONWING_DATA_DIR": folder, "PYTHONPATH": str(checkout)}
                    times[checkout].append(measure({"cwd": checkout, "env": os.environ | own | {"DATABASE_URL": ""}}))
            then, now = map(statistics.median, times.values())
            rows.append([name, f"{then:.1f} s", f"{now:.1f} s", f"{then / now:.1f}×"])
            print(name, *times.values(), file=sys.stderr)
    table(f"Medians of {ROUNDS} turns", ["Measure", "Earlier", "Now", "Faster by"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
