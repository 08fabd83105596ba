"""Pins the release that is checked out: `python -m tests.releases.record FOLDER`.

It writes what the release offers, a backup of a small simulated fleet with a run of every analysis, and the figures
that the release showed on that fleet's pages.
"""

import json
import lzma
import os
import sys
import tempfile
from pathlib import Path

import django


def write(path, content):
    """One entry to a line, so that the file can be searched."""

    def entries(mapping, show):
        return "{\n" + ",\n".join(f"{json.dumps(key)}: {show(value)}" for key, value in mapping.items()) + "\n}"

    path.write_text(
        entries(content, lambda part: entries(part, json.dumps) if isinstance(part, dict) else json.dumps(part)) + "\n"
    )


def record(folder, scratch):
    # These need Django to be set up.
    from django.test import Client
    from django.utils import timezone

    from analytics.common.description import analyses
    from analytics.models import Run
    from analytics.models.monitoring import Prediction
    from analytics.models.programme import Alert, Report
    from fleet.models import User
    from fleet.storage.database import ensure_migrated
    from onwing.backup import back_up
    from onwing.demo.build import build
    from onwing.demo.fleet import SimulatedFleet
    from planning.models import Recommendation
    from tests.releases import surface

    ensure_migrated()
    build(SimulatedFleet(timezone.localdate(), size=9, years=5), print)
    finished = Run.objects.filter(status="finished")
    assert {run.method for run in finished} == set(analyses())
    back_up(scratch / "backup")
    (folder / "backup.sqlite3.xz").write_bytes(lzma.compress((scratch / "backup").read_bytes(), preset=9))

    client = Client(headers={"host": "localhost"})
    client.force_login(User.objects.get(username="engineer"), "django.contrib.auth.backends.ModelBackend")
    stored = [one for model in (Run, Recommendation, Report, Prediction, Alert) for one in model.objects.order_by("pk")]
    addresses = [one.get_absolute_url() for one in stored]
    write(folder / "pages.json", {"pages": {one: surface.figures_on(client.get(one).text) for one in addresses}})

    root = Path.cwd()
    offered = {
        "python": surface.python_names(root),
        "commands": surface.commands(),
        "routes": sorted(surface.routes()),
        "api": surface.api(),
        "parameters": {name: list(one.parameters.base_fields) for name, one in analyses().items()},
        "settings": surface.settings(root),
    }
    write(folder / "offered.json", offered)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"DJANGO_SETTINGS_MODULE": "onwing.settings", "ONWING_DATA_DIR": scratch, "DATABASE_URL": ""}
        django.setup()
        record(Path(sys.argv[1]), Path(scratch))
