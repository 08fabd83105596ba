"""An aircraft's unscheduled removals against the fleet's rates, chapter by chapter."""

from dataclasses import dataclass

from scipy import special

from analytics.models.aircraft import AircraftShare
from fleet.common.wording import counted, number
from fleet.models import Aircraft

# The chance that an ordinary aircraft has any chapter marked. It is shared among the chapters (Bonferroni).
FALSE_ALARM = 0.05


@dataclass
class ChapterShare:
    # Blank for the parts that state none.
    chapter: str
    unscheduled: int = 0
    expected: float = 0
    stands_out: bool = False

    @property
    def name(self) -> str:
        return f"ATA {self.chapter}" if self.chapter else "No chapter"


def by_chapter(aircraft: Aircraft) -> list[ChapterShare]:
    """Over the twelve months to the as-of date."""
    chapters: dict[str, ChapterShare] = {}
    shares = AircraftShare.objects.filter(aircraft=aircraft, part__voided_at=None)
    for stated, unscheduled, expected in shares.values_list("part__ata_chapter", "unscheduled", "expected"):
        chapter = stated[:2] if stated[:2].isdecimal() else stated
        row = chapters.setdefault(chapter, ChapterShare(chapter))
        row.unscheduled += unscheduled
        row.expected += expected
    rows = [chapters[name] for name in sorted(chapters) if chapters[name].unscheduled or chapters[name].expected]
    for row in rows:
        # The Poisson chance of at least so many.
        chance = special.gammainc(row.unscheduled, row.expected) if row.unscheduled else 1
        row.stands_out = bool(chance < FALSE_ALARM / len(rows))
    return rows


def headline(rows: list[ChapterShare]) -> str:
    if not rows:
        return "The last twelve months of records hold nothing on which to compare this aircraft with the fleet."
    had = counted(sum(row.unscheduled for row in rows), "unscheduled removal")
    expected = sum(row.expected for row in rows)
    compared = f"{had} in twelve months, where the fleet's rates give {number(round(expected, int(expected < 10)))}."
    if names := [row.name for row in rows if row.stands_out]:
        return f"{compared} {' and '.join(names)} {'stands' if len(names) == 1 else 'stand'} out."
    return f"{compared} No ATA chapter stands out."
