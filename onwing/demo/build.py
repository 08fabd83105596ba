import secrets
from collections.abc import Callable

from django.conf import settings
from django.db import connection
from django.utils import timezone

from analytics.common.digests import digests
from fleet.common.discovery import submodules
from fleet.models import Role, User
from fleet.storage.database import ensure_migrated
from fleet.verbs.users import save_user
from onwing.demo.fleet import ACTOR, SimulatedFleet

PEOPLE = {"mechanic": Role.MAINTENANCE, "engineer": Role.RELIABILITY, "planner": Role.VIEWER, "admin": Role.ADMIN}


def build(fleet: SimulatedFleet, say: Callable[[str], None]) -> None:
    """An example that looks at the whole fleet sets `ORDER` above 0, to come after those that add parts.

    One whose results any later change would put out of date also has a `finish`, which is called last.
    """
    fleet.load_aircraft()
    examples = sorted(submodules("onwing.demo.examples"), key=lambda module: getattr(module, "ORDER", 0))
    for example in examples:
        say(f"  {example.__name__.rpartition('.')[2].replace('_', ' ')}")
        example.add(fleet)
    fleet.finish_jobs()
    for digest in digests().values():
        digest.refresh_all()
    for example in examples:
        if hasattr(example, "finish"):
            example.finish(fleet)


def ensure_built(say: Callable[[str], None]) -> None:
    finished = settings.DATA_DIR / "built"
    if not finished.exists():
        # Whatever an interrupted build left behind.
        connection.close()
        for file in settings.DATA_DIR.glob("onwing.sqlite3*"):
            file.unlink()
    ensure_migrated()
    if not finished.exists():
        say(f"Simulating and analysing a fleet, in {settings.DATA_DIR}. Delete that folder to start afresh.")
        build(SimulatedFleet(timezone.localdate()), say)
        finished.touch()


def new_logins() -> list[tuple[str, str, str]]:
    """(name, password, role). The passwords are new at each start, and stored only as hashes."""
    logins = [(name, secrets.token_hex(6), str(role)) for name, role in PEOPLE.items()]
    for name, password, role in logins:
        values = {"username": name, "role": role, "password": password, "is_active": True}
        save_user(User.objects.filter(username=name).first() or User(), values, ACTOR)
    return logins
