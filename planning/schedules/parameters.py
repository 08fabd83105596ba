"""The parameters of a repair schedule."""

import re
from typing import NotRequired, TypedDict

from django import forms

from analytics.common.parameters import Flag, Positive
from analytics.repairable.parameters import RenewalParameters
from fleet.common.wording import number

MOST_KINDS = 30
MOST_COST = 1e12
# Shares such as 33%, 33% and 33% may miss 100% by this much.
SHARE_TOLERANCE = 0.011
DAMAGE_EXAMPLE = "debond 20% 37; surface 80% 50"
DAMAGE_PATTERN = re.compile(
    r"""
    [\s;,]* (?P<name>[^;,]+?)
    [\s:=]+ (?P<share>\d*\.?\d+) \s? (?P<percent>%?)
    [\s:@]+ (?P<cost>\d*\.?\d+)
    \s* (?: ; | ,(?!\d) | $ )  # a comma before a digit is part of a number, and ends nothing
    """,
    re.VERBOSE,
)


class DamageKind(TypedDict):
    name: str
    # Of all repairs.
    share: float
    # Of one repair.
    cost: float
    # For a kind from the records: how many of its repairs have a logged cost.
    costed: NotRequired[int]


def _months(
    label: str, help_text: str = "", *, min_value: float = 0, max_value: float = 1200, initial: float | None = None
) -> forms.FloatField:
    return forms.FloatField(
        min_value=min_value, max_value=max_value, initial=initial, label=f"{label} (months)", help_text=help_text
    )


def _money(label: str, help_text: str = "", *, min_value: float = 0, initial: float | None = None) -> forms.FloatField:
    return forms.FloatField(min_value=min_value, max_value=MOST_COST, initial=initial, label=label, help_text=help_text)


def _yearly(label: str, help_text: str, initial: float | None = None) -> forms.FloatField:
    return forms.FloatField(min_value=-0.5, max_value=3, initial=initial, label=label, help_text=help_text)


class ScheduleParameters(RenewalParameters):
    main = ("horizon", "intensity_limit", "first_due", "improvement", "repair_cost", "replace_cost")

    horizon = _months("Horizon", initial=60, min_value=0.01, max_value=600)
    intensity_limit = Positive(label="Intensity limit (events a month)", help_text="On one unit's rate of damage.")
    first_due = _months("Or the first due time", "When a new unit reaches the limit.", min_value=0.01, max_value=1e6)
    improvement = forms.FloatField(
        min_value=1, max_value=1e9, label="Improvement factor", help_text="1 ÷ q. Otherwise fitted to the repairs."
    )
    repair_cost = _money("Cost of a repair", "Otherwise the mean over the kinds of damage.", min_value=1e-6)
    replace_cost = _money("Cost of a replacement", "Its purchase. Otherwise the part's.", min_value=1e-6)
    installation_cost = _money("Cost of installing it", initial=0)
    repair_time = _months("Downtime of a repair", "Otherwise from the records, or none.")
    replace_time = _months("Downtime of a replacement", initial=0)
    downtime_cost = _money("Cost of a month's downtime", initial=0)
    inflation = _yearly("Inflation", "A year: 0.04 is 4%.", 0.04)
    repair_inflation = _yearly("Inflation of repairs", "If it differs.")
    replace_inflation = _yearly("Inflation of replacements", "If it differs.")
    max_repairs = forms.IntegerField(min_value=0, max_value=10**6, label="Most repairs in a row")
    max_replacements = forms.IntegerField(min_value=0, max_value=10**6, label="Most replacements in a row")
    credit_life_left = Flag(initial=False, help_text="So that the plan need not end with a worn-out unit.")
    serial = forms.CharField(max_length=60, label="S/N", help_text="Plan only this installed unit.")
    virtual_age = _months("Present virtual age", "Of a unit that is not in the records.")
    since_repair = _months("Of which since its last repair", initial=0)
    damage = forms.CharField(
        max_length=600,
        label="Kinds of damage",
        help_text=f"Name, share and cost: {DAMAGE_EXAMPLE}. Otherwise from the records.",
    )
    shape = forms.FloatField(
        min_value=0.05, max_value=100, label="Weibull shape", help_text="With the scale, in place of a fit."
    )
    scale = _months("Weibull scale", min_value=0.01, max_value=1e6)
    monthly_usage = Positive(help_text="Of one unit, in the data's unit of age. Otherwise from the records.")
    scenarios = forms.IntegerField(initial=5000, min_value=100, max_value=50_000, help_text="Of the damage simulation.")
    sensitivity = Flag(initial=True)
    time_limit = forms.FloatField(initial=20, min_value=0, max_value=120, label="Time limit of the search (seconds)")

    def clean_damage(self) -> str:
        if text := self.cleaned_data["damage"]:
            typed_damage(text)
        return text


def typed_damage(text: str) -> list[DamageKind]:
    """Reads text such as DAMAGE_EXAMPLE. A share may be written as 20% or as 0.2."""
    text = text.strip(" ;,")
    kinds: list[DamageKind] = []
    position = 0
    while position < len(text):
        match = DAMAGE_PATTERN.match(text, position)
        if not match:
            raise forms.ValidationError(f"Give each kind's name, share and cost, as in: {DAMAGE_EXAMPLE}")
        share = float(match["share"]) / (100 if match["percent"] else 1)
        kinds.append({"name": match["name"], "share": share, "cost": float(match["cost"])})
        position = match.end()
    total = sum(kind["share"] for kind in kinds)
    if abs(total - 1) > SHARE_TOLERANCE:
        raise forms.ValidationError(f"The shares add up to {number(100 * total)}%, not 100%.")
    if len(kinds) > MOST_KINDS or not all(kind["share"] and 0 < kind["cost"] <= MOST_COST for kind in kinds):
        raise forms.ValidationError(f"Give at most {MOST_KINDS} kinds, each with a share and a cost above zero.")
    return [{**kind, "share": kind["share"] / total} for kind in kinds]
