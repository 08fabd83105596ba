"""How well a header's ideas fit one field."""

from dataclasses import dataclass
from functools import cached_property

from fleet.imports.vocabulary import Phrase

SURE = 0.95
PLAIN = 0.8
PERHAPS = 0.6
# From this score a guess is used. From the next it is only offered.
LIKELY = 0.75
DOUBTFUL = 0.45
STRANGER_COST = 0.12
STRAY_IDEA_COST = 0.3
# Beside a sure way of saying a field these only colour the header, and cost no more than a word that is not known.
MILD = frozenset(
    {"customer", "vendor", "value", "report", "returned", "system", "description", "status", "done", "group"}
)
# These may stand in any header.
HARMLESS = frozenset({"unit", "number", "current", "name"})
# These make it another column altogether, unless the field's own wording has them.
DECISIVE = frozenset(
    {
        "due",
        "remaining",
        "limit",
        "interval",
        "clerical",
        "other",
        "average",
        "aircraft",
        "cost",
        "order",
        "serial",
        "count",
    }
    | {"new", "overhaul", "repair", "visit", "install", "remove", "days", "per", "delay", "cycles"}
)


@dataclass(frozen=True)
class Wording:
    """Each of the first three lists ways of saying the field, parted by commas.

    A way is the ideas that a header must have, in any order. "hours|time" stands for either.
    """

    sure: str = ""
    # Enough if the header says nothing else.
    plain: str = ""
    # Enough only if the cells agree.
    perhaps: str = ""
    # Further ideas that the header may have, and some that it may not.
    also: str = ""
    never: str = ""

    @cached_property
    def _ways(self) -> list[tuple[float, list[set[str]]]]:
        return [
            (weight, [set(choice.split("|")) for choice in way.split()])
            for weight, ways in ((SURE, self.sure), (PLAIN, self.plain), (PERHAPS, self.perhaps))
            for way in ways.split(",")
            if way.strip()
        ]

    def score(self, phrase: Phrase) -> float:
        if not phrase.ideas.isdisjoint(self.never.split()):
            return 0.0
        others = phrase.ideas - HARMLESS - set(self.also.split())
        best = 0.0
        for weight, needed in self._ways:
            stray = others.difference(*needed)
            if all(choice & phrase.ideas for choice in needed) and not stray & DECISIVE:
                # Of two ways that fit, the one that says more is the better.
                mild = stray & MILD if weight == SURE else set()
                cost = STRANGER_COST * len(mild) + STRAY_IDEA_COST * len(stray - mild)
                best = max(best, weight + 0.01 * len(needed) - cost)
        return max(best - STRANGER_COST * phrase.strangers, 0.0)
