"""Records that are left out of results, or may distort them. Each check is one query, so the page is always current."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from fleet.flying import REACH_DAYS, UNITS
from fleet.models import Finding, Installation, LifeUnit, Part, Record, Removal, Utilisation
from fleet.rules import day

PENDING_DAYS = 90
UNIT = "component__part__life_unit"


@dataclass(frozen=True)
class Item:
    record: Record
    problem: str
    part: Part | None


@dataclass(frozen=True)
class Check:
    name: str
    title: str
    effect: str
    find: Callable[[], QuerySet[Any]]
    # The path from the record to its part, or "" if it bears on all that an aircraft carries.
    part_path: str
    problem: Callable[[Any], str]

    def records(self, number: str = "") -> QuerySet[Any]:
        found = self.find().order_by("-id")
        if not number:
            return found
        if self.part_path:
            return found.filter(**{f"{self.part_path}__number": number})
        return found.filter(aircraft__in=Installation.objects.filter(component__part__number=number).values("aircraft"))

    def count(self, number: str = "") -> int:
        return self.records(number).count()

    def items(self, records: Any) -> list[Item]:
        return [self.item(record) for record in records]

    def item(self, record: Any) -> Item:
        owner = record
        for step in filter(None, self.part_path.split("__")):
            owner = getattr(owner, step)
        return Item(record, self.problem(record), owner if self.part_path else None)


def stays() -> QuerySet[Installation]:
    return Installation.objects.select_related("component__part", "aircraft")


def removals() -> QuerySet[Removal]:
    return Removal.objects.select_related("installation__component__part", "installation__aircraft")


def zero_ages() -> QuerySet[Removal]:
    same_day = Q(removed_on=F("installation__installed_on"))
    zero = same_day & Q(**{f"installation__{UNIT}": LifeUnit.DAYS})
    for unit in UNITS:
        age = f"{unit}_since_install"
        zero |= Q(**{f"installation__{UNIT}": unit}) & (Q(**{age: 0}) | (Q(**{age: None}) & same_day))
    return removals().filter(zero)


def flown(unit: str, aircraft: str, start: str, end: str = "") -> Q:
    """The aircraft's utilisation reaches from `start` to `end`."""
    totals = Utilisation.objects.filter(aircraft=OuterRef(aircraft)).exclude(**{unit: None})
    reach = timedelta(days=REACH_DAYS)
    covered = Q(Exists(totals.filter(date__lte=OuterRef(start) + reach)))
    return covered & Q(Exists(totals.filter(date__gte=OuterRef(end) - reach))) if end else covered


def ageless(unit: str) -> Q:
    """Nothing stated on the record gives the age that its part counts."""
    since_install = Q(**{f"{unit}_since_install": None})
    return since_install & Q(**{f"{unit}_since_new": None, f"{unit}_since_overhaul": None})


def unknown_ages_removed() -> QuerySet[Removal]:
    unknown = Q(**{f"installation__{UNIT}": LifeUnit.DAYS}) & (Q(removed_on=None) | Q(installation__installed_on=None))
    for unit in UNITS:
        no_total = Q(
            installation__component__part__life_starts=Part.LifeStarts.INSTALLATION,
            **{f"installation__{unit}_at_install": None},
        )
        unstated = ageless(unit) | (Q(**{f"{unit}_since_install": None}) & no_total)
        carried = Q(**{f"installation__{unit}_since_install__isnull": False}) & flown(
            unit, "installation__aircraft", "installation__as_of", "removed_on"
        )
        derived = flown(unit, "installation__aircraft", "installation__installed_on", "removed_on")
        unknown |= Q(**{f"installation__{UNIT}": unit}) & unstated & ~derived & ~carried
    return removals().filter(unknown)


def unknown_ages_installed() -> QuerySet[Installation]:
    unknown = Q(**{UNIT: LifeUnit.DAYS}, installed_on=None)
    for unit in UNITS:
        no_total = Q(component__part__life_starts=Part.LifeStarts.INSTALLATION, **{f"{unit}_at_install": None})
        unstated = ageless(unit) | (Q(**{f"{unit}_since_install": None}) & no_total)
        stuck = Q(**{f"{unit}_since_install": 0}, as_of__gt=F("installed_on") + timedelta(days=7))
        unknown |= Q(**{UNIT: unit}) & (stuck | unstated) & ~flown(unit, "aircraft", "installed_on")
    return stays().filter(unknown, ended=False)


def overlapping_stays() -> QuerySet[Installation]:
    earlier = Installation.objects.filter(component=OuterRef("component"), installed_on__lt=OuterRef("installed_on"))
    still_on = Q(ended=False) | Q(removals__removed_on__gt=OuterRef("installed_on"), removals__voided_at=None)
    return stays().filter(Exists(earlier.filter(still_on)))


def shared_positions() -> QuerySet[Installation]:
    here = {name: OuterRef(name) for name in ("aircraft", "position", "component__part")}
    others = Installation.objects.filter(ended=False, **here).exclude(pk=OuterRef("pk"))
    return stays().filter(Exists(others), ended=False).exclude(position="")


def backward_totals() -> QuerySet[Utilisation]:
    earlier = Utilisation.objects.filter(aircraft=OuterRef("aircraft"), date__lt=OuterRef("date")).order_by("-date")
    previous = {f"previous_{unit}": earlier.exclude(**{unit: None}).values(unit)[:1] for unit in UNITS}
    backward = Q(hours__lt=F("previous_hours")) | Q(cycles__lt=F("previous_cycles"))
    return Utilisation.objects.select_related("aircraft").alias(**previous).filter(backward)


def backward_ages() -> QuerySet[Removal]:
    earlier = Removal.objects.filter(
        installation__component=OuterRef("installation__component"), removed_on__lt=OuterRef("removed_on")
    )
    backward = Q()
    for unit in UNITS:
        total = f"{unit}_since_new"
        backward |= Q(**{f"{total}__lt": F(f"{unit}_since_install")})
        backward |= Q(**{f"{total}__isnull": False}) & Q(Exists(earlier.filter(**{f"{total}__gt": OuterRef(total)})))
    return removals().filter(backward)


def long_pending() -> QuerySet[Finding]:
    pending = Finding.objects.filter(outcome=Finding.Outcome.PENDING).select_related(
        "removal__installation__component__part"
    )
    return pending.filter(removal__removed_on__lt=timezone.localdate() - timedelta(days=PENDING_DAYS))


OF_STAY, OF_REMOVAL = "component__part", "installation__component__part"
LEFT_OUT = "These are left out of life fits, intervals and forecasts."
CHECKS = (
    Check(
        "zero-age",
        "Removed at age zero",
        f"{LEFT_OUT} They still count in MTBUR.",
        zero_ages,
        OF_REMOVAL,
        lambda removal: f"It ran for 0 {removal.installation.component.part.life_unit}.",
    ),
    Check(
        "unknown-age",
        "Removed at an unknown age",
        f"{LEFT_OUT} State the age, or add the installation date and the aircraft's utilisation.",
        unknown_ages_removed,
        OF_REMOVAL,
        lambda removal: (
            f"Its {removal.installation.component.part.life_unit} are neither stated nor covered by utilisation."
        ),
    ),
    Check(
        "unknown-installed",
        "Installed at a zero or unknown age",
        f"{LEFT_OUT} Without them life looks shorter than it is, and they cannot be given a due date.",
        unknown_ages_installed,
        OF_STAY,
        lambda stay: f"Its {stay.component.part.life_unit} are zero or not stated, and not covered by utilisation.",
    ),
    Check(
        "overlap",
        "Overlapping stays",
        "A unit cannot be in two places. Its time counts twice in life fits and MTBUR, and a removal may be missing.",
        overlapping_stays,
        OF_STAY,
        lambda stay: f"It went on on {day(stay.installed_on)}, before an earlier stay of the same S/N had ended.",
    ),
    Check(
        "position",
        "Two units in one position",
        "A removal is probably missing, so life fits count a unit as surviving that has come off.",
        shared_positions,
        OF_STAY,
        lambda stay: "Another unit of this P/N is installed in the same position.",
    ),
    Check(
        "totals",
        "Aircraft totals that run backward",
        "Ages worked out from these totals are wrong or unknown, and so are unit hours in MTBUR.",
        backward_totals,
        "",
        lambda totals: "The hours or cycles are below those of the record before.",
    ),
    Check(
        "ages",
        "Unit ages that run backward",
        "These distort life fits for parts that count from new or from overhaul.",
        backward_ages,
        OF_REMOVAL,
        lambda removal: "Its TSN or CSN is below that of an earlier removal, or below its age since installation.",
    ),
    Check(
        "pending",
        "Findings long pending",
        f"Pending for over {PENDING_DAYS} days. They count as failures meanwhile, so life, MTBF and the NFF rate may"
        " be off.",
        long_pending,
        f"removal__{OF_REMOVAL}",
        lambda finding: f"Removed on {day(finding.removal.removed_on)}, and still no word from the shop.",
    ),
)
