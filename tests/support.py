"""Short ways to make records, for tests."""

import io
import json
from datetime import date

from django.core.management import call_command

from analytics import runs
from analytics.common.description import analysis_named
from fleet.imports import stages
from fleet.models import Installation, Part, Removal, Via
from fleet.storage.ledger import Actor
from fleet.verbs.by_name import submit

SYSTEM = Actor(None, Via.COMMAND)


def make(model, actor=SYSTEM, **values):
    """Add a record through the verbs. Dates may be ISO strings."""
    dated = {
        name
        for name in values
        if name.endswith(("_on", "date", "as_of", "records_from")) and name not in ("serial_on", "part_on")
    }
    values |= {name: date.fromisoformat(values[name]) for name in dated if isinstance(values[name], str)}
    return submit(model, values, actor)[0]


def install(serial, installed_on, aircraft="G-ABCD", part="PUMP", **values):
    return make(Installation, part=part, serial=serial, aircraft=aircraft, installed_on=installed_on, **values)


def remove(serial, removed_on, removal_type="unscheduled", part="PUMP", **values):
    return make(Removal, part=part, serial=serial, removed_on=removed_on, removal_type=removal_type, **values)


def load(kind, content, **options):
    """Import text or bytes, and return the report."""
    content = content.encode() if isinstance(content, str) else content
    return stages.import_now(kind, "test.csv", content, stages.Options(**options), SYSTEM)


def counts(report):
    return report["created"], report["updated"], report["unchanged"], len(report["rejected"])


def analyse(method, number, user=None, **parameters):
    run = runs.start(analysis_named(method), parameters, user, Part.objects.get(number=number), wait=True)
    assert run.status == "finished", run.error
    return run


def command(*arguments):
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue()


def analyse_file(method, *arguments, **parameters):
    settings = [f"--set={name}={value}" for name, value in parameters.items()]
    return json.loads(command("analyse", method, *arguments, *settings, "--json"))
