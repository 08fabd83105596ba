"""What mending and dismissing do to the records of a group of flaws. Call them while holding the ledger's lock."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from django.utils import timezone

from analytics.models.digests import Flaw
from analytics.quality.checks import RECORD_TYPES
from fleet.common.batching import batches
from fleet.models import Installation, Record, Removal
from fleet.storage import ledger
from fleet.storage.edits import update

# What the entries in the records' history share: `at`, `by`, `via` and `reason`.
Stamp = dict[str, Any]
LOST_REMOVAL = "The removal was never logged. Its date and reason are unknown."


def confirm(flaws: list[Flaw], stamp: Stamp) -> list[Flaw]:
    """Each remedy returns the flaws whose records it changed."""
    return _edit(flaws, lambda flaw: {"confirmed_on": timezone.localdate()}, stamp)


def mend(flaws: list[Flaw], stamp: Stamp) -> list[Flaw]:
    """Of flaws that one check found."""
    mendable = [flaw for flaw in flaws if flaw.mendable]
    return _MENDS[mendable[0].check_name](mendable, stamp) if mendable else []


def _blank_ages(flaws: list[Flaw], stamp: Stamp) -> list[Flaw]:
    return _edit(flaws, lambda flaw: {f"{unit}_since_install": None for unit in flaw.mendable}, stamp)


def _void(flaws: list[Flaw], stamp: Stamp) -> list[Flaw]:
    return _edit(flaws, lambda flaw: {"voided_at": stamp["at"], "void_reason": stamp["reason"]}, stamp)


def _log_lost_removals(flaws: list[Flaw], stamp: Stamp) -> list[Flaw]:
    closed = _edit(flaws, lambda flaw: {"ended": True}, stamp)
    created = {"created_at": stamp["at"], "updated_at": stamp["at"], "created_by": stamp["by"]}
    Removal.objects.bulk_create(
        Removal(
            installation_id=flaw.record_id,
            removal_type=Removal.Type.OTHER,
            reason=LOST_REMOVAL,
            created_via=stamp["via"],
            **created,
        )
        for flaw in closed
    )
    units = Installation.objects.filter(updated_at=stamp["at"]).values_list("component", flat=True)
    ledger.stays_ended.send(Installation, component_ids=list(units))
    return closed


_MENDS = {
    "zero-age": _blank_ages,
    "doubted-age": _blank_ages,
    "totals": _void,
    "doubted-total": _void,
    "position": _log_lost_removals,
    "presumed": _log_lost_removals,
}


def _edit(flaws: list[Flaw], new_values: Callable[[Flaw], dict[str, Any]], stamp: Stamp) -> list[Flaw]:
    edits = defaultdict(list)
    changed = []
    for flaw, record in _with_records(flaws):
        after = {name: value for name, value in new_values(flaw).items() if getattr(record, name) != value}
        if after:
            edits[type(record)].append((record.pk, {name: getattr(record, name) for name in after}, after))
            changed.append(flaw)
    for model, of_model in edits.items():
        update(model, of_model, stamp)
    return changed


def _with_records(flaws: list[Flaw]) -> Iterator[tuple[Flaw, Record]]:
    for record_type, model in RECORD_TYPES.items():
        for batch in batches(flaw for flaw in flaws if flaw.record_type == record_type):
            records = model.objects.in_bulk([flaw.record_id for flaw in batch])
            yield from ((flaw, records[flaw.record_id]) for flaw in batch)
