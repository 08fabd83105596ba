"""Finds a name however it is punctuated, so that "pv100" finds PV-100, and "PV 100" finds PV100."""

from typing import Any

from django.db.models import Expression, F, Lookup, Q, Value
from django.db.models.functions import Replace
from django.db.models.lookups import Contains, Exact

from fleet.common.wording import identifier

MARKS = " -‐–./_"


class _Like(Lookup):
    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        name, name_values = self.process_lhs(compiler, connection)
        pattern, pattern_values = self.process_rhs(compiler, connection)
        return f"{name} LIKE {pattern}", (*name_values, *pattern_values)


def unpunctuated(text: str) -> str:
    return "".join(letter for letter in identifier(text) if letter not in MARKS)


def spelt_like(field: str, text: str, *, whole: bool = False) -> Q:
    """Where a stored identifier holds the text, or with `whole` is the text, but for the punctuation of either."""
    if not (key := unpunctuated(text)):
        return Q(pk__in=[])
    bare: Expression | F = F(field)
    for mark in MARKS:
        bare = Replace(bare, Value(mark))
    # Taking the marks out of every S/N is slow, so only names with the right letters in the right order get that far.
    in_order = _Like(F(field), Value(f"%{'%'.join(filter(str.isalnum, key))}%"))
    return Q(in_order) & Q((Exact if whole else Contains)(bare, key))
