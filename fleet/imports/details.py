"""What a file of removals or installed units says of the aircraft and parts that it adds."""

from collections import Counter, defaultdict

from fleet.common.chapters import chapter_of
from fleet.imports.stay_rows import FileStay
from fleet.imports.values import Values
from fleet.models import Aircraft, LifeUnit, Part

STARTS = ("install", "overhaul", "new")


def details_in(stays: list[FileStay]) -> dict[tuple[type, str], Values]:
    """By model, and registration or P/N. Where rows differ, the commonest value stands."""
    votes: dict[tuple[type, str, str], Counter[str]] = defaultdict(Counter)
    # By P/N, how many rows give each combination of fields.
    shapes: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
    for stay in stays:
        values = stay.values
        part = values["part"]
        shapes[part][tuple(values)] += 1
        for name in ("aircraft_type", "operator"):
            if name in values and "aircraft" in values:
                votes[Aircraft, values["aircraft"], name][values[name]] += 1
        for name in ("description", "family"):
            if name in values:
                votes[Part, part, name][values[name]] += 1
        if "ata_chapter" in values and (chapter := chapter_of(values["ata_chapter"])):
            votes[Part, part, "ata_chapter"][chapter] += 1
    found: dict[tuple[type, str], Values] = defaultdict(dict)
    for (model, key, name), counts in votes.items():
        found[model, key][name] = counts.most_common(1)[0][0]
    for part, own in shapes.items():
        found[Part, part] |= _way_of_counting(own)
    return found


def _way_of_counting(shapes: Counter[tuple[str, ...]]) -> Values:
    """The life unit, and what life counts from, where the ages given show that they are not the usual ones."""

    def rows_with(*names: str) -> int:
        return sum(count for shape, count in shapes.items() if not set(shape).isdisjoint(names))

    way: Values = {}
    hours, cycles = (rows_with(*(f"{unit}_since_{start}" for start in STARTS)) for unit in ("hours", "cycles"))
    if cycles > 2 * hours:
        way["life_unit"] = LifeUnit.CYCLES
    stated = [start for start in STARTS if rows_with(f"hours_since_{start}", f"cycles_since_{start}")]
    # A pool may state only TSO or TSN, and then that is the only life there is to count.
    if stated and stated[0] != "install" and not rows_with("installed_on"):
        way["life_starts"] = stated[0]
    return way
