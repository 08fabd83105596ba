import secrets
from collections.abc import Callable

from django.conf import settings
from django.db import connection
from django.utils import timezone

from analytics.derived.passes import catch_up_now
from analytics.derived.starting import Scope
from fleet.common.discovery import submodules
from fleet.common.progress import Progress, unwatched
from fleet.models import Role, User
from fleet.storage.database import ensure_migrated
from fleet.verbs.users import save_user
from onwing.demo import filling
from onwing.demo.fleet import ACTOR, SimulatedFleet

PEOPLE = {"mechanic": Role.MAINTENANCE, "engineer": Role.RELIABILITY, "planner": Role.PLANNER, "admin": Role.ADMIN}


def build(fleet: SimulatedFleet, say: Callable[[str], None], progress: Progress = unwatched) -> None:
    """An example that looks at the whole fleet sets `ORDER` above 0, to come after those that add parts.

    One whose results any later change would put out of date also has a `finish`, which is called last.
    """
    fleet.load_aircraft()
    examples = sorted(submodules("onwing.demo.examples"), key=lambda module: getattr(module, "ORDER", 0))
    for done, example in enumerate(examples):
        name = example.__name__.rpartition(".")[2].replace("_", " ")
        say(f"  {name}")
        progress(done / (len(examples) + 1), name)
        example.add(fleet)
    progress(len(examples) / (len(examples) + 1), "fleet-wide figures")
    catch_up_now(Scope.VERDICTS)
    for example in examples:
        if hasattr(example, "finish"):
            example.finish(fleet)


def discard_unfinished() -> None:
    """Whatever an interrupted build left behind."""
    if not filling.is_whole():
        connection.close()
        for file in settings.DATA_DIR.glob("onwing.sqlite3*"):
            file.unlink()


def ensure_built(say: Callable[[str], None]) -> None:
    ensure_migrated()
    if not filling.is_whole():
        build(SimulatedFleet(timezone.localdate()), say, filling.report)
        (settings.DATA_DIR / filling.BUILT).touch()


def new_logins() -> list[tuple[str, str, str]]:
    """(name, password, role). The passwords are new at each start, and stored only as hashes."""
    logins = [(name, secrets.token_hex(6), str(role)) for name, role in PEOPLE.items()]
    for name, password, role in logins:
        values = {"username": name, "role": role, "password": password, "is_active": True}
        save_user(User.objects.filter(username=name).first() or User(), values, ACTOR)
    return logins
