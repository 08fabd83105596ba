import json
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError, CommandParser

from analytics.models.sensor_changes import SensorChange
from analytics.sensor_changes.api import SensorChangeRequest, SensorChangeSerializer
from analytics.sensor_changes.verbs import log_sensor_change, void_sensor_change
from fleet.management.base import UserCommand
from fleet.models import Via
from fleet.records.names import (
    present_number,
)
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor

ACTOR = Actor(None, Via.COMMAND)
SAID = ("part", "serial", "channel", "kind", "changed_on", "age", "note")


class Command(UserCommand):
    help = "Log that a sensor was replaced or recalibrated, or list or void such changes."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--part", metavar="P/N", required=True)
        action = parser.add_mutually_exclusive_group()
        action.add_argument("--channel", help="Log a change of this channel's sensor.")
        action.add_argument("--void", type=int, metavar="CHANGE", help="Void the change with this number.")
        parser.add_argument("--serial", metavar="S/N")
        parser.add_argument("--kind", choices=SensorChange.Kind.values)
        parser.add_argument("--on", dest="changed_on", metavar="YYYY-MM-DD")
        parser.add_argument("--age", help="The unit's age since new, where the date does not give it.")
        parser.add_argument("--note", help="With --void, the reason.")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        ensure_migrated()
        changes = SensorChange.objects.filter(component__part__number=present_number(options["part"])).order_by("pk")
        if options["void"] is not None:
            if not (change := changes.filter(pk=options["void"]).first()):
                raise CommandError(f"P/N {options['part']} has no sensor change {options['void']}.")
            void_sensor_change(change, options["note"] or "", ACTOR)
        elif options["channel"] is not None:
            request = SensorChangeRequest(data={name: options[name] for name in SAID if options[name] is not None})
            if not request.is_valid():
                raise ValidationError(dict(request.errors))
            log_sensor_change(SensorChange(**request.validated_data), ACTOR)

        if options["json"]:
            self.stdout.write(json.dumps(SensorChangeSerializer(changes, many=True).data))
            return
        lines = [
            f"Change {one.pk}: {one} " + (f"on {one.changed_on}." if one.age is None else f"at age {one.age:g}.")
            for one in changes
        ]
        self.stdout.write("\n".join(lines) or f"No sensor change of P/N {options['part']} is logged.")
