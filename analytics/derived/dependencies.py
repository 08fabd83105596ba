"""What most results read. A feature defines any further dependency beside the tables that it is about."""

from collections import defaultdict
from collections.abc import Callable

from django.db.models import Min
from django.utils import timezone

from analytics.derived.versions import Dependency, Provisional, Versions, by_owner, fingerprint, last_change, stamp
from fleet.common.version import __version__
from fleet.common.wiring import Deferred
from fleet.models import Aircraft, Installation, OperatorContract, Part, Removal, Utilisation
from fleet.records.supersession import latest_part, successors

SOFTWARE = Dependency("software", "OnWing's version", lambda _: __version__)
TODAY = Dependency("today", "the date", lambda _: stamp(timezone.localdate()))
RECORDS = Dependency(
    "records", "the part's records", lambda _: by_owner(Part.objects.values_list("pk", "own_records_changed_at"))
)
# An approval sets the interval without stamping the part's records, since it is no new evidence.
INTERVAL = Dependency(
    "interval", "the part's policy", lambda _: by_owner(Part.objects.values_list("pk", "interval", "life_unit"))
)
AIRCRAFT = Dependency(
    "aircraft",
    "the aircraft's records",
    lambda _: by_owner(Aircraft.objects.values_list("pk", "records_changed_at", "updated_at")),
)
# Any aircraft's flying can bear on any part: it stands in for that of aircraft with none, and of units with no record.
FLYING = Dependency(
    "flying",
    "the fleet's flying",
    lambda _: last_change(*(model.with_voided.all() for model in (Utilisation, Aircraft, OperatorContract))),
)
COVERAGE = Dependency(
    "coverage",
    "the period that the records cover",
    Deferred("analytics.history.coverage.coverage_version"),
    settle=Deferred("analytics.history.inference.settle_inference"),
)
# A part's service history reads these.
HISTORY = (RECORDS, FLYING, COVERAGE, SOFTWARE)


def for_all_parts(dependency: Dependency, described: str) -> Dependency:
    """Return the dependency of a result that reads this one for every part."""

    def version(versions: Versions) -> str:
        of_each = versions.look_up(dependency)
        assert not isinstance(of_each, str)
        whole = fingerprint(sorted(of_each.items()))
        return Provisional(whole) if any(isinstance(one, Provisional) for one in of_each.values()) else whole

    return Dependency(f"{dependency.name} of all", described, version, dependency.settle)


def records_by_group(field: str, group_of: Callable[[str], str] = str) -> Callable[[Versions], dict[int, str]]:
    """Return the function that gives each part the version of its whole group. A blank `field` means no group."""

    def version(versions: Versions) -> dict[int, str]:
        records = versions.look_up(RECORDS)
        assert not isinstance(records, str)
        members = defaultdict(list)
        for pk, name in Part.objects.exclude(**{field: ""}).order_by("pk").values_list("pk", field):
            members[group_of(name)].append(pk)
        found: dict[int, str] = {}
        for ids in members.values():
            found |= dict.fromkeys(ids, fingerprint([(pk, records.get(pk)) for pk in ids]))
        return found

    return version


def _records_of_families(versions: Versions) -> dict[int, str]:
    found = records_by_group("family")(versions)
    records = versions.look_up(RECORDS)
    assert not isinstance(records, str)
    links = successors()
    chains = defaultdict(list)
    for pk in sorted({*links, *links.values()}):
        chains[latest_part(pk, links)].append(pk)
    for ids in chains.values():
        found |= {pk: fingerprint([found.get(pk), *((one, records.get(one)) for one in ids)]) for pk in ids}
    return found


def _first_records(_: Versions) -> str:
    first_removal = Removal.objects.aggregate(day=Min("removed_on"))["day"]
    return stamp(first_removal or Installation.objects.aggregate(day=Min("installed_on"))["day"])


ALL_RECORDS = for_all_parts(RECORDS, "the fleet's records")
FAMILY = Dependency(
    "family",
    "the records of its family",
    _records_of_families,
    was_read=lambda parameters, _: bool(parameters.get("family")),
)
FIRST_RECORDS = Dependency("first records", "the period that the records cover", _first_records)
