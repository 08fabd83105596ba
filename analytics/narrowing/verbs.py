"""Making and withdrawing a choice of records."""

from django.core.exceptions import ValidationError
from django.db.models import Q

from analytics.history.narrowing import FLEET_COLUMNS
from analytics.history.service import service_history
from analytics.models.narrowing import Narrowing
from fleet.common.wording import identifier
from fleet.models import Part
from fleet.records import rules
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import refuse, require_engineer, require_reason

Kind = Narrowing.Kind
NAMED_COLUMNS = FLEET_COLUMNS | {Kind.FAILURE_MODE: "failure_mode"}
SAID = ("part_id", "kind", "name", "first_day", "last_day", "installation_id")


def names_in_records(part: Part) -> dict[str, list[str]]:
    """For each kind of choice that takes a name, those that the part's records hold."""
    stays = service_history(part).columns
    return {kind: sorted(set(stays[column].tolist()) - {""}) for kind, column in NAMED_COLUMNS.items()}


def narrow(choice: Narrowing, actor: Actor) -> Narrowing:
    """Store the choice with its part. One that already stands is returned as it is."""
    require_engineer(actor, "Choosing the records for an analysis")
    require_reason(choice.reason)
    _check(choice)
    with ledger.writing() as now:
        same = Narrowing.objects.filter(**{name: getattr(choice, name) for name in SAID}, withdrawn_at=None).first()
        if same:
            return same
        choice.created_by = actor.user
        choice.created_at = choice.updated_at = now
        choice.save()
        ledger.outdate(Q(pk=choice.part_id), now)
        return choice


def withdraw_narrowing(choice: Narrowing, actor: Actor) -> Narrowing:
    require_engineer(actor, "Choosing the records for an analysis")
    with ledger.writing() as now:
        choice = Narrowing.objects.get(pk=choice.pk)
        if not choice.withdrawn_at:
            choice.withdrawn_by = actor.user
            choice.withdrawn_at = choice.updated_at = now
            choice.save()
            ledger.outdate(Q(pk=choice.part_id), now)
        return choice


def _check(choice: Narrowing) -> None:
    """Also puts a name into the spelling of the records."""
    given = {
        "a name": choice.name,
        "a date": choice.first_day or choice.last_day,
        "an installation": choice.installation,
    }
    needed = {Kind.DATES.value: "a date", Kind.RECORD.value: "an installation"}.get(choice.kind, "a name")
    if [what for what, value in given.items() if value] != [needed]:
        raise ValidationError(f"This kind of choice takes {needed}, and nothing else but the reason.")
    refuse(rules.period({"first_day": choice.first_day, "last_day": choice.last_day}))
    if choice.installation and choice.installation.component.part_id != choice.part_id:
        raise ValidationError(f"That installation is not of P/N {choice.part}.")
    if choice.name:
        known = {identifier(name): name for name in names_in_records(choice.part)[choice.kind]}
        if identifier(choice.name) not in known:
            raise ValidationError(f"No record of P/N {choice.part} has that {choice.get_kind_display().lower()}.")
        choice.name = known[identifier(choice.name)]
