"""Gives each field at most one column, and says how sure that is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from fleet.imports.fields import Field
from fleet.imports.recognition import evidence
from fleet.imports.recognition.contents import Contents
from fleet.imports.recognition.wording import DOUBTFUL, LIKELY, Wording
from fleet.tabular.headers import Grouped

# Two readings whose scores differ by less than this are too close to choose between.
CLOSE = 0.08
# In a row, the first of each pair is never above the second.
ORDERED = (
    ("installed_on", "removed_on"),
    *(
        (f"{unit}_{lesser}", f"{unit}_since_new")
        for unit in ("hours", "cycles")
        for lesser in ("since_install", "since_overhaul", "at_install")
    ),
)


class Sureness(StrEnum):
    CHOSEN = "chosen"
    REMEMBERED = "remembered"
    # The header is one of the field's usual names.
    CERTAIN = "certain"
    LIKELY = "likely"
    # Offered, but not used until somebody agrees.
    DOUBTFUL = "doubtful"


@dataclass(frozen=True)
class Match:
    field: str
    header: str
    sureness: Sureness
    score: float = 1.0
    # Why it is doubtful, if there is more to say than that the header is unclear.
    doubt: str = ""


def offer(field: str, header: str, score: float) -> Match:
    return Match(field, header, Sureness.LIKELY if score >= LIKELY else Sureness.DOUBTFUL, score)


def candidates(
    fields: Sequence[Field], wordings: Mapping[str, Wording], header: str, contents: Contents
) -> list[Match]:
    """Every field that the column might hold."""

    def read_as(text: str) -> list[Match]:
        scores = {f.name: evidence.score(f, wordings[f.name], text, contents) for f in fields if f.name in wordings}
        return [offer(name, header, score) for name, score in scores.items() if score >= DOUBTFUL]

    if isinstance(header, Grouped):
        grouped = read_as(f"{header.group} {header}")
        if any(match.sureness == Sureness.LIKELY for match in grouped):
            return grouped
    return read_as(header)


def assign(
    settled: Sequence[Match],
    offered: Sequence[Match],
    contents: Mapping[str, Contents],
    ordered: Sequence[tuple[str, str]] = ORDERED,
) -> list[Match]:
    """The best matches that share no field and no column. `settled` ones are never doubted."""
    chosen: dict[str, Match] = {}
    for match in sorted([*settled, *offered], key=lambda match: -match.score):
        if match.field not in chosen and all(match.header != other.header for other in chosen.values()):
            chosen[match.field] = match
    for lesser, greater in ordered:
        if lesser in chosen and greater in chosen:
            chosen |= _put_in_order(chosen[lesser], chosen[greater], offered, contents)
    taken = {match.header for match in chosen.values() if match.sureness != Sureness.DOUBTFUL}
    return [
        _doubted_if_close(match, offered, chosen, taken) if match.sureness == Sureness.LIKELY else match
        for match in chosen.values()
    ]


def is_reversed(lesser: Match, greater: Match, contents: Mapping[str, Contents]) -> bool:
    first, second = (
        contents[match.header].days if match.field.endswith("_on") else contents[match.header].numbers
        for match in (lesser, greater)
    )
    pairs = list(zip(first, second, strict=True))
    return sum(low > high for low, high in pairs) > max(sum(low <= high for low, high in pairs), 1)


def _put_in_order(
    lesser: Match, greater: Match, offered: Sequence[Match], contents: Mapping[str, Contents]
) -> dict[str, Match]:
    if not is_reversed(lesser, greater, contents):
        return {}
    exchanged = [(lesser.field, greater.header), (greater.field, lesser.header)]
    others = [match for match in offered if (match.field, match.header) in exchanged]
    if len(others) == 2 and sum(match.score for match in others) > lesser.score + greater.score - 2 * CLOSE:
        return {match.field: match for match in others}
    if Sureness.DOUBTFUL in (lesser.sureness, greater.sureness):
        return {}
    doubt = f"“{lesser.header}” is mostly greater than “{greater.header}”, so one of them means something else."
    return {
        match.field: replace(match, sureness=Sureness.DOUBTFUL, doubt=doubt)
        for match in (lesser, greater)
        if match.sureness == Sureness.LIKELY
    }


def _doubted_if_close(match: Match, offered: Sequence[Match], chosen: Mapping[str, Match], taken: set[str]) -> Match:
    for other in offered:
        if other == match or other.score < match.score - CLOSE:
            continue
        if other.field == match.field and other.header not in taken:
            return replace(match, sureness=Sureness.DOUBTFUL, doubt=f"“{other.header}” could be that too.")
        if other.header == match.header and other.field not in chosen:
            return replace(match, sureness=Sureness.DOUBTFUL, doubt=f"It could also be {other.field}.")
    return match
