"""Remaining life on NASA's simulated turbofans (Saxena, Goebel, Simon and Eklund, 2008).

python -m benchmarks.remaining_life
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from analytics.methods.condition import zone
from benchmarks.turbofans import DATA, ROOT, show, turbofans

CAP, CRITICAL = 125, 30


def by_command(name: str) -> tuple[dict, float]:
    files = [str(DATA / f"train_{name}.txt"), "--predict", str(DATA / f"test_{name}.txt")]
    command = [sys.executable, "-m", "onwing", "analyse", "remaining-life", *files, "--json"]
    started = time.perf_counter()
    output = subprocess.check_output([*command, f"--set=cap={CAP}", f"--set=critical={CRITICAL}"], cwd=ROOT)
    return json.loads(output), time.perf_counter() - started


def refresh_times() -> list[float]:
    """Of the whole job, from claiming it to storing the prediction, with the model already loaded."""
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "onwing.settings"
    django.setup()
    from analytics import runs
    from analytics.common.description import analysis_named
    from analytics.models.monitoring import Refresh
    from analytics.monitoring.service import put_in_service
    from fleet.imports import stages
    from fleet.models import Part, Via
    from fleet.storage import jobs
    from fleet.storage.database import ensure_migrated
    from fleet.storage.ledger import Actor

    ensure_migrated()
    for file, outcome in (("train", "failed"), ("test", "installed")):
        options = stages.Options(values={"part": "ENGINE", "outcome": outcome, "serial_prefix": file})
        stages.import_now(
            "readings", file, (DATA / f"{file}_FD002.txt").read_bytes(), options, Actor(None, Via.COMMAND)
        )
    settings = {"cap": CAP, "critical": CRITICAL, "compare": False, "learn_from_installed": False}
    run = runs.start(analysis_named("remaining-life"), settings, None, Part.objects.get(), wait=True)
    monitor, times = put_in_service(run, None, wait=True), []
    for _ in range(20):
        refresh, started = Refresh.objects.create(monitor=monitor), time.perf_counter()
        jobs.run_now(refresh)
        times.append(time.perf_counter() - started)
        assert refresh.status == "finished", refresh.error
    return times


def main() -> None:
    accuracy, machines = [], []
    for name in ("FD001", "FD002"):
        result, seconds = by_command(name)
        truth = np.loadtxt(DATA / f"RUL_{name}.txt")
        units = sorted(result["units"], key=lambda unit: int(unit["unit"]))
        left, low, high, called = (
            np.array([unit[key] for unit in units]) for key in ("remaining_life", "lower", "upper", "critical")
        )
        capped = np.minimum(truth, CAP)
        late = left - capped
        accuracy.append(
            {
                "Set": name,
                "RMSE, capped": f"{np.sqrt(np.mean(late**2)):.2f}",
                "RMSE, uncapped": f"{np.sqrt(np.mean((left - truth) ** 2)):.2f}",
                "PHM08 score, capped": f"{np.expm1(np.where(late > 0, late / 10, -late / 13)).sum():.0f}",
                "Critical zone right": f"{np.mean(called == (truth <= CRITICAL)):.1%}",
                "90% bounds held": f"{np.mean((low <= capped) & (capped <= high)):.1%}",
                "Flagged": sum(bool(unit["doubt"]) for unit in units),
                "Cross-validated RMSE": f"{result['validation']['rmse']:.2f}",
                "Age alone, the same": f"{result['validation']['age_only']['rmse']:.2f}",
                "Command (s)": f"{seconds:.1f}",
                "Peak memory (MB)": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024,
            }
        )
        tests = [(unit, np.array([len(unit.ages) - 1]), truth[[i]]) for i, unit in enumerate(turbofans(f"test_{name}"))]
        machines += [
            {
                "Set": name,
                "Tuned on": row.score_name,
                "Method": row.method,
                "False alarms": row.false_alarms,
                "Missed": row.missed,
                "Mean relative error": "—" if row.relative_error is None else f"{row.relative_error:.1%}",
                "Accuracy": f"{row.accuracy:.1%}",
                "Score": f"{row.score:.3g}",
            }
            for row in zone.compare(turbofans(f"train_{name}"), tests, CAP, CRITICAL)
        ]
    show("Test units, at their last readings", accuracy)
    show("SVR against SVC on the test units", machines)
    times = 1000 * np.array(refresh_times())
    show(
        "Refreshing the 259 installed units of FD002",
        [{"Median (ms)": f"{np.median(times):.0f}", "Slowest (ms)": f"{times.max():.0f}"}],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("DATABASE_URL", None)
        os.environ["ONWING_DATA_DIR"] = str(Path(folder))
        main()
