import json
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.core.serializers.json import DjangoJSONEncoder

from fleet.management.base import UserCommand, read_file
from fleet.models import Note, Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from fleet.verbs import notes


class Command(UserCommand):
    help = "Show the notes on a record, an alert or a recommendation, or add one."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("about", choices=sorted(notes.subject_models()))
        parser.add_argument("id", type=int)
        parser.add_argument("--text", default="")
        parser.add_argument("--attach", metavar="FILE")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        about, pk, path = options["about"], options["id"], options["attach"]
        if not notes.subject_exists(about, pk):
            raise CommandError(f"There is no {about} {pk}.")
        if options["text"] or path:
            file = (Path(path).name, read_file(path)) if path else None
            notes.add_note(about, pk, options["text"], Actor(None, Via.COMMAND), file)
        found = Note.objects.filter(about=about, about_id=pk, withdrawn_at=None).order_by("id")
        if options["json"]:
            self.stdout.write(json.dumps(list(found.values()), cls=DjangoJSONEncoder))
            return
        lines = [f"{note.created_at:%d %b %Y}: {note.text} {note.file_name}".rstrip() for note in found]
        self.stdout.write("\n".join(lines) or "There are no notes.")
