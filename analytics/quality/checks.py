"""The causes for which records are left out of results or may distort them, and the flaws that are still open."""

from dataclasses import dataclass
from typing import NamedTuple

from django.db.models import Count, Exists, OuterRef, Q, QuerySet, Sum
from django.utils import timezone

from analytics.derived.dependencies import HISTORY
from analytics.derived.digests import Digest
from analytics.history.digests import HistoryDigest
from analytics.models.digests import DigestRefresh, Flaw
from analytics.models.quality import SettledFlaw
from analytics.quality.detection import PENDING_DAYS, flaws_of_aircraft, flaws_of_part
from fleet.models import Aircraft, Finding, Installation, Part, Record, Removal, Role, User, Utilisation

RECORD_TYPES: dict[str, type[Record]] = {
    "installation": Installation,
    "removal": Removal,
    "finding": Finding,
    "utilisation": Utilisation,
}
LEFT_OUT = "These are left out of life fits, intervals and forecasts."
_CLOSES = "Logs a removal with no date for each unit that cannot be flying. They then leave the due list."
_FLYING = (
    "Confirms that these units are on wing today. They then count as flying. Where an aircraft then has more than it"
    " can carry, other units are presumed removed in their place. Those are left out of results, but stay on the due"
    " list, marked as presumed removed."
)
_VOIDS = "Voids each total that disagrees with those on both sides of it."
_BELIEVES = "Confirms these figures as right. Results then use them."


@dataclass(frozen=True)
class Check:
    name: str
    title: str
    effect: str
    # What mending the whole group does, or "" if only a person can tell what is right.
    mend: str = ""
    # What dismissing does besides taking the group off the list, or "".
    dismiss: str = ""


CHECKS = (
    Check(
        "zero-age",
        "Zero ages",
        f"{LEFT_OUT} Their removals still count in MTBUR. An installed unit's age is estimated from its days on wing.",
        mend="Blanks each stated TSI or CSI of zero, so that it is worked out from utilisation where there is any.",
    ),
    Check(
        "unknown-age",
        "Unknown ages",
        f"{LEFT_OUT} An installed one gets no due date. State the age, or add the installation date and utilisation.",
    ),
    Check(
        "overlap",
        "Overlapping installations",
        "A unit cannot be in two places. Its time counts twice in life fits and MTBUR, and a removal may be missing.",
    ),
    Check(
        "position",
        "Two units in one position",
        "A removal is probably missing. The earlier unit is presumed removed, and is left out of results.",
        mend=_CLOSES,
        dismiss=_FLYING,
    ),
    Check(
        "totals",
        "Aircraft totals that run backward",
        "A total that disagrees with those around it is not used. After a lasting fall, ages are wrong or unknown.",
        mend=_VOIDS,
        dismiss=_BELIEVES,
    ),
    Check("ages", "Unit ages that run backward", "These distort life fits for parts that count from new or overhaul."),
    Check(
        "pending",
        "Findings long pending",
        f"Pending for over {PENDING_DAYS} days. They count as failures meanwhile, so life, MTBF and the NFF rate may"
        " be off.",
    ),
    Check(
        "doubted-age",
        "Ages that cannot be believed",
        "These ages stay out of results until somebody confirms them. They still count towards a mandatory limit.",
        mend="Blanks each such TSI or CSI, so that it is worked out from utilisation where there is any.",
        dismiss=_BELIEVES,
    ),
    Check(
        "doubted-total",
        "Aircraft totals that cannot be believed",
        "These totals stay out of results until somebody confirms them.",
        mend=_VOIDS,
        dismiss=_BELIEVES,
    ),
    Check(
        "presumed",
        "Removals that were never logged",
        "These units cannot be flying, so they are presumed removed at an unknown time and are left out of results."
        " One that is under a mandatory limit or a policy stays on the due list.",
        mend=_CLOSES,
        dismiss=_FLYING,
    ),
    Check(
        "limit",
        "Mandatory limits that cannot be followed",
        "These units stay on the due list until the missing age, date or answer is given. Accepting does not change"
        " that.",
    ),
    Check(
        "import-fault",
        "Rows imported with a faulty value",
        "The file's date or age was unusable, so it is unknown. Results use what the rest of the row gives.",
    ),
)
CHECK_NAMED = {check.name: check for check in CHECKS}

DIGESTS = (
    HistoryDigest(
        "flaws of parts", Part, Flaw, lambda history: list(flaws_of_part(history)), plain_rows=True, reads=HISTORY
    ),
    Digest("flaws of aircraft", Aircraft, Flaw, lambda aircraft: list(flaws_of_aircraft(aircraft))),
)


class FlawGroup(NamedTuple):
    check: Check
    size: int
    # In removals. See analytics.quality.detection.
    weight: float


def catch_up() -> DigestRefresh | None:
    waiting = [digest.catch_up() for digest in DIGESTS]
    return next(filter(None, waiting), None)


def flaws(number: str = "", user: User | None = None) -> QuerySet[Flaw]:
    """Those that are not settled: all, or those that bear on one P/N. A mechanic gets only their own entries."""
    same_record = {name: OuterRef(name) for name in ("check_name", "record_type", "record_id")}
    settled = SettledFlaw.objects.filter(Q(problem=OuterRef("problem")) | Q(problem=""), **same_record)
    found = Flaw.objects.filter(~Exists(settled), counts_from__lte=timezone.localdate())
    if user and user.role == Role.MAINTENANCE:
        found = found.filter(_entered_by(user))
    carriers = Installation.objects.filter(component__part__number=number).values("aircraft")
    return found.filter(Q(part__in=Part.objects.filter(number=number)) | Q(aircraft__in=carriers)) if number else found


def _entered_by(user: User) -> Q:
    own = Q()
    for name, model in RECORD_TYPES.items():
        # Each flaw's own record is looked up, since no index finds a person's among a million.
        own |= Q(record_type=name) & Q(Exists(model.objects.filter(pk=OuterRef("record_id"), created_by=user)))
    return own


def groups(number: str = "", user: User | None = None) -> list[FlawGroup]:
    """One for every check, with the greatest effect on results first."""
    totals = flaws(number, user).values_list("check_name").annotate(Count("pk"), Sum("weight"))
    found = {name: (size, weight) for name, size, weight in totals}
    every = [FlawGroup(check, *found.get(check.name, (0, 0.0))) for check in CHECKS]
    return sorted(every, key=lambda group: (-group.weight, -group.size))


def counts(number: str = "") -> dict[Check, int]:
    sizes = {group.check: group.size for group in groups(number)}
    return {check: sizes[check] for check in CHECKS}
