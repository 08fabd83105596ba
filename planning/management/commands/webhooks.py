import json
from typing import Any

from django.core.management.base import CommandError, CommandParser

from fleet.common.errors import InputError
from fleet.management.base import UserCommand
from fleet.models import Via
from fleet.storage.database import ensure_migrated
from fleet.storage.ledger import Actor
from planning.models.webhooks import Webhook
from planning.webhooks import sending, verbs
from planning.webhooks.api import DeliverySerializer, WebhookSerializer

ACTIONS = ("list", "add", "edit", "pause", "resume", "rotate", "delete", "test", "retry", "log", "send")
ACTOR = Actor(None, Via.COMMAND)
LOG_ROWS = 100


class Command(UserCommand):
    help = "Set up, list and test webhooks, or send what is waiting. `add` and `rotate` print only the secret."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("action", nargs="?", default="list", choices=ACTIONS)
        parser.add_argument("name", nargs="?", default="", help="The webhook's. `list` and `send` need none.")
        parser.add_argument("--url", help="For `add` and `edit`: an http or https address.")
        parser.add_argument("--topic", action="append", dest="topics", choices=Webhook.Topic.values, help="Repeatable.")
        parser.add_argument("--rename", metavar="NAME", help="For `edit`.")
        parser.add_argument("--event", metavar="ID", help="For `retry`: this event alone, even if it was delivered.")
        parser.add_argument("--json", action="store_true", help="For `list` and `log`.")

    def handle(self, *args: Any, action: str, name: str, **options: Any) -> None:
        ensure_migrated()
        given = {"url": options["url"], "topics": options["topics"], "name": options["rename"]}
        values = {field: value for field, value in given.items() if value is not None}
        if action == "add":
            self.stdout.write(verbs.add_webhook(values | {"name": name}, ACTOR)[1])
        elif action == "rotate":
            self.stdout.write(verbs.rotate_secret(_named(name), ACTOR))
        elif action == "log":
            self._show_log(_named(name), options["json"])
        elif action == "send":
            self._send([_named(name)] if name else list(Webhook.objects.filter(paused=False)))
        else:
            if action != "list":
                _change(_named(name), action, values, options["event"])
            self._show_webhooks(options["json"])

    def _send(self, webhooks: list[Webhook]) -> None:
        for webhook in webhooks:
            verbs.retry_waiting(webhook)
        for sender in sending.start_senders():
            sender.join()
        if left := verbs.listed().filter(pk__in=[webhook.pk for webhook in webhooks], waiting__gt=0):
            raise CommandError("\n".join(["Still waiting:", *map(_line_of, left)]))
        self.stdout.write("Nothing is left to send.")

    def _show_webhooks(self, as_json: bool) -> None:
        webhooks = verbs.listed()
        lines = "\n".join(map(_line_of, webhooks)) or "There is no webhook."
        self.stdout.write(json.dumps(WebhookSerializer(webhooks, many=True).data) if as_json else lines)

    def _show_log(self, webhook: Webhook, as_json: bool) -> None:
        latest = webhook.deliveries.order_by("-pk")[:LOG_ROWS]
        lines = "\n".join(f"{one.created_at:%Y-%m-%d %H:%M %Z}  {one}  {one.state}. {one.outcome}" for one in latest)
        self.stdout.write(json.dumps(DeliverySerializer(latest, many=True).data) if as_json else lines or "No events.")


def _named(name: str) -> Webhook:
    if not (webhook := Webhook.objects.filter(name=name).first()):
        raise InputError(f"name: There is no webhook called “{name}”." if name else "name: Say which webhook.")
    return webhook


def _line_of(webhook: Any) -> str:
    return f"{webhook}: {webhook.url}, {webhook.state}, {webhook.waiting} waiting. {webhook.error}".strip()


def _change(webhook: Webhook, action: str, values: dict[str, Any], event_id: str | None) -> None:
    if action == "edit":
        verbs.edit_webhook(webhook, values, ACTOR)
    elif action in ("pause", "resume"):
        verbs.edit_webhook(webhook, {"paused": action == "pause"}, ACTOR)
    elif action == "delete":
        verbs.delete_webhook(webhook)
    elif action == "test":
        verbs.queue_test(webhook)
    elif not event_id:
        verbs.retry_waiting(webhook)
    elif delivery := webhook.deliveries.filter(event_id=event_id).first():
        verbs.retry_delivery(delivery)
    else:
        raise InputError(f"--event: {webhook} has no such event.")
