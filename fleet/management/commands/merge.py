import json
from typing import Any

from django.core.management.base import CommandParser

from fleet import verbs
from fleet.common.errors import InputError
from fleet.management.base import UserCommand
from fleet.models import FormerName, Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from fleet.verbs.by_name import MERGEABLE, merge_by_name


class Command(UserCommand):
    help = "Merge an aircraft, a part or a unit into another. If NEW does not exist, OLD is renamed."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", nargs="?", choices=MERGEABLE)
        parser.add_argument("old", nargs="?", default="")
        parser.add_argument("new", nargs="?", default="")
        parser.add_argument("--part", default="", metavar="P/N", help="For a unit.")
        parser.add_argument("--reason", default="")
        parser.add_argument("--undo", type=int, metavar="NUMBER", help="Take back the merge that has this number.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, kind: str | None, old: str, new: str, undo: int | None, **options: Any) -> None:
        ensure_migrated()
        actor = Actor(None, Via.COMMAND)
        if undo is not None:
            if not (former := FormerName.with_voided.filter(pk=undo).first()):
                raise InputError(f"There is no merge {undo}.")
            former = verbs.undo_merge(former, actor)
            said = f"Merge {former.pk} is undone."
        elif kind and old and new:
            former = merge_by_name(kind, old, new, options["reason"], actor, part=options["part"])
            done = "merged into" if former.merged_id else "renamed to"
            name = getattr(former.owner, "serial", former.owner)
            said = f"Merge {former.pk}: {former.name} is {done} {name}. Both names find it."
        else:
            raise InputError("Give the kind, the old name and the new one, or --undo.")
        outcome = {"id": former.pk, "old": former.name, "new": str(former.owner), "merged_id": former.merged_id}
        self.stdout.write(json.dumps(outcome | {"undone": bool(former.voided_at)}) if options["json"] else said)
