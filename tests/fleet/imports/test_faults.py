"""An import is all or nothing, and leaves room for others."""

import pytest

from fleet.imports import writing
from fleet.models import Import, Part, Removal
from tests.processes import wait_for
from tests.support import load

# Stops the importing process inside its transaction, after it has written the installations.
PAUSING = """
import pathlib, time
from django.core.management import call_command
from fleet.imports import stages, writing
def pausing(function, when):
    def wrapped(*arguments):
        if when(*arguments):
            pathlib.Path("paused").touch()
            while pathlib.Path("paused").exists():
                time.sleep(0.05)
        return function(*arguments)
    return wrapped
{patch}
call_command("import_file", "removals", "large.csv")
"""
WHILE_WRITING = 'writing.insert = pausing(writing.insert, lambda model, *_: model.__name__ == "Removal")'
WHILE_PLANNING = "stages.sample_changes = pausing(stages.sample_changes, lambda plan: True)"
ROWS = 20_000
REMOVAL = {"part": "VALVE", "serial": "1", "removed_on": "2021-01-01", "removal_type": "unscheduled"}


def paused_import(site, patch):
    rows = (f"G-{n % 50},P{n % 100},{n},2020-01-01,2020-06-01,U,{n}" for n in range(ROWS))
    (site.folder / "large.csv").write_text("\n".join(["ac,pn,sn,doi,red,tty,tsi", *rows]))
    process = site.spawn("shell", "--no-imports", "-c", PAUSING.format(patch=patch))
    wait_for((site.folder / "paused").exists)
    return process


def test_a_fault_half_way_leaves_nothing(db, monkeypatch):
    insert = writing.insert
    monkeypatch.setattr(writing, "insert", lambda model, *rest: 1 / 0 if model is Removal else insert(model, *rest))
    with pytest.raises(ZeroDivisionError):
        load("removals", "pn,sn,red,tty\nPUMP,1,2020-01-01,U")
    assert not Part.with_voided.exists()
    assert not Import.objects.exists()


def test_a_killed_import_leaves_nothing_and_a_mechanic_saves_during_the_next(site):
    token = site.token("mechanic", "maintenance")
    site.start("serve", "--no-worker")

    def visible():
        return [
            site.api(token, f"{slug}/?voided=include")[1]["count"] for slug in ("parts", "installations", "imports")
        ]

    process = paused_import(site, WHILE_WRITING)
    assert visible() == [0, 0, 0]
    process.kill()
    process.wait()
    assert visible() == [0, 0, 0]

    (site.folder / "paused").unlink()
    process = paused_import(site, WHILE_PLANNING)
    assert site.api(token, "removals/", REMOVAL)[0] == 201
    (site.folder / "paused").unlink()
    # And while it writes: this one waits its turn.
    assert site.api(token, "removals/", REMOVAL | {"serial": "2"})[0] == 201
    assert process.wait(120) == 0, process.log.read_text()
    assert visible() == [101, ROWS + 2, 1]
