"""The stays that are stored or planned, as the `removals` and `installed` imports see them."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from fleet.imports.plan import Draft, ImportPlan
from fleet.imports.source_copy import SourceCopy
from fleet.imports.stay_rows import FileStay
from fleet.imports.values import Values
from fleet.models import Finding, Installation, Removal
from fleet.records import rules
from fleet.records.history import GONE, not_undone

INSTALLATION_FIELDS = ("position", "installed_on", "hours_at_install", "cycles_at_install")
FINDING_COLUMNS = ("finding", "fault_found", "induced", "received_on")
REMOVAL_FIELDS = ("removed_on", "removal_type", "reason", "failure_mode", "last_good_on", "delay_minutes", "cancelled")


@dataclass(eq=False, slots=True)
class KnownStay:
    """A stored or planned stay."""

    installation: Draft
    aircraft: str | None
    removal: Draft | None = None
    finding: Draft | None = None
    voided: bool = False
    claimed_by: FileStay | None = None

    @property
    def row(self) -> int:
        """The last of the file's rows that tell of it."""
        return self.claimed_by.rows[-1] if self.claimed_by else 0


def pick(values: Values, *names: str) -> Values:
    return {name: values[name] for name in names if name in values}


def unit_key(component: Draft | int) -> Draft | int:
    return component.get("id", component) if isinstance(component, Draft) else component


def stored_stays(plan: ImportPlan, components: Collection[int]) -> list[KnownStay]:
    """The live ones first. Voided ones are included, so that the same file does not bring a person's back."""
    plan.relies_on += [
        (Installation, "component", set(components)),
        (Removal, "installation__component", set(components)),
        (Finding, "removal__installation__component", set(components)),
    ]
    extra = ("ended", "import_fault", "aircraft__registration")
    stays = {
        draft["id"]: KnownStay(draft, draft["aircraft__registration"], voided=bool(draft["voided_at"]))
        for draft in plan.load(not_undone(Installation), "component", components, *extra)
    }
    owner = "removal__installation__component"
    findings = {draft["removal_id"]: draft for draft in plan.load(Finding.objects.all(), owner, components)}
    withdrawn = []
    for draft in plan.load(not_undone(Removal).exclude(void_reason=GONE), "installation", list(stays), "type_assumed"):
        stay = stays[draft["installation_id"]]
        if draft["voided_at"] and not stay.voided:
            withdrawn.append(KnownStay(stay.installation, stay.aircraft, draft, voided=True))
        else:
            stay.removal = draft
            stay.finding = findings.get(draft["id"])
    return sorted([*stays.values(), *withdrawn], key=lambda known: known.voided)


def by_unit(stays: list[KnownStay]) -> dict[Draft | int, list[KnownStay]]:
    grouped = defaultdict(list)
    for stay in stays:
        grouped[unit_key(stay.installation["component_id"])].append(stay)
    return grouped


def is_older_news(copy: SourceCopy, values: Values, finding: Draft) -> bool:
    """An older file cannot take back what the shop has found. A complete one from the finding's source can."""
    is_taken_back = values["outcome"] == Finding.Outcome.PENDING != finding["outcome"]
    return is_taken_back and not (copy.is_complete and copy.owns(finding))


def reject_as_installed(plan: ImportPlan, stay: FileStay, installed: KnownStay) -> None:
    since = installed.installation.get("installed_on")
    where = (installed.aircraft or "an unnamed aircraft") + (f" since {rules.day(since)}" if since else "")
    row = f" (row {installed.claimed_by.rows[0]})" if installed.claimed_by else ""
    reason = f"S/N {stay.unit[1]} is also installed on {where}{row}, with no removal between."
    plan.reject(stay.rows, reason, "The unit is also installed elsewhere, with no removal between.")
