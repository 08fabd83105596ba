"""Each change of costs is followed by analysis of the parts that it bears on."""

from collections.abc import Mapping, Sequence

from django.core.exceptions import ValidationError
from django.db.models import Q

from analytics.history.costs import defaults_for
from analytics.models.costs import COST_FIELDS, DefaultCosts
from analytics.runs.batches import parts_with_enough_data
from fleet import verbs
from fleet.common.batching import batches
from fleet.models import Part
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import require_engineer
from planning.verdicts import survey

Figures = Mapping[str, float | None]


def set_costs(parts: Sequence[Part], figures: Figures, actor: Actor, reason: str = "Costs edited") -> None:
    """The parts' own costs. Figures that are not named stay as they are."""
    with ledger.writing() as now:
        edited = [verbs.correct(part, figures, reason, actor) for part in parts]
        survey.analyse([part.pk for part in edited if part.updated_at >= now], actor.user)


def set_default_costs(ata_chapter: str, figures: Figures, actor: Actor) -> DefaultCosts:
    """In place of the chapter's defaults, or with "" the fleet's. With no figure at all, they are removed."""
    require_engineer(actor, "Changing the default costs")
    costs = DefaultCosts(ata_chapter=ata_chapter.strip(), changed_by=actor.user, **figures)
    costs.clean_fields(exclude=["changed_by", "changed_at"])
    with ledger.writing() as now:
        before = DefaultCosts.in_force()
        if (earlier := before.get(costs.ata_chapter)) and earlier.figures == costs.figures:
            return earlier
        after = before | {costs.ata_chapter: costs}
        _require_length_of_delay(defaults_for(costs.ata_chapter, after))
        costs.changed_at = now
        costs.save()
        if affected := _parts_affected(before, after):
            for ids in batches(affected):
                ledger.outdate(Q(pk__in=ids), now)
            survey.analyse(parts_with_enough_data(affected), actor.user)
    return costs


def _require_length_of_delay(defaults: Figures) -> None:
    """Or any part with no logged delay would still have no cost of a failure."""
    lacking = [name for name in ("delay_probability", "mean_delay_minutes") if name not in defaults]
    if defaults.get("delay_cost_per_hour") and lacking:
        raise ValidationError(dict.fromkeys(lacking, "To price delays by the hour, give this too."))


def _parts_affected(before: dict[str, DefaultCosts], after: dict[str, DefaultCosts]) -> list[int]:
    affected = []
    for part in Part.objects.values("pk", "ata_chapter", *COST_FIELDS):
        old = defaults_for(part["ata_chapter"], before)
        new = defaults_for(part["ata_chapter"], after)
        if any(part[name] is None and old.get(name) != new.get(name) for name in COST_FIELDS):
            affected.append(part["pk"])
    return affected
