"""What was found to set units apart, in a sentence and a chart."""

from collections.abc import Mapping
from typing import Literal, NotRequired, TypedDict

import numpy as np

from analytics.common import charts as style
from analytics.common.charts import Chart, axis_title, thinned
from analytics.common.wording import p_text
from analytics.methods.life import LifeData
from analytics.methods.life.empirical import kaplan_meier
from fleet.common.arrays import Floats
from fleet.common.wording import percent, quantity

CURVE_STEPS = 80
FindingCause = Literal["date", "repaired", "serials", "groups", "unit", "calendar", "place", "shock", "pending"]
TITLES = {
    "date": "Life by date of installation",
    "repaired": "Repaired units against new",
    "serials": "Rogue serials against the others",
    "groups": "Life by group",
    "unit": "Life on short and long flights",
    "calendar": "Life on aircraft that fly little and much",
    "place": "The place that eats units against the others",
    "shock": "Life with and without the shock",
    "pending": "Life with and without an allowance for late findings",
}


class SurvivalCurve(TypedDict):
    """A Kaplan–Meier curve, from age zero to the oldest unit's."""

    name: str
    ages: Floats
    reliability: Floats


class LifeFinding(TypedDict):
    cause: FindingCause
    sentence: str
    # None for "pending", which is an allowance and no test.
    p_value: float | None
    # Of the curves' ages.
    unit: str
    curves: list[SurvivalCurve]
    # For "date": the first day of the change, as ISO text. For "shock": its first day, and its last.
    since: NotRequired[str]
    until: NotRequired[str]
    # For "place". Either is "" where it takes in all of them.
    aircraft: NotRequired[str]
    position: NotRequired[str]
    # For "serials": the rogues.
    serials: NotRequired[list[str]]
    # For "groups": what they are grouped by.
    by: NotRequired[str]


def survival_curve(name: str, data: LifeData) -> SurvivalCurve:
    ages, reliability = kaplan_meier(data.at_midpoints())
    reliability = np.r_[1, reliability]
    kept = thinned(len(ages) + 2, CURVE_STEPS)
    return {
        "name": name,
        "ages": np.r_[0, ages, data.time.max()][kept],
        "reliability": np.r_[reliability, reliability[-1]][kept],
    }


def finding(
    cause: FindingCause, claim: str, log_p: float | None, samples: Mapping[str, LifeData], unit: str
) -> LifeFinding:
    """The sentence is the `claim`, and after a test the contrast between the first two of the named `samples`."""
    p_value = None if log_p is None else float(np.exp(log_p))
    sentence = f"{claim}."
    if p_value is not None:
        sentence = f"{claim} ({p_text(p_value)}).{_contrast(samples, unit) if len(samples) > 1 else ''}"
    return {
        "cause": cause,
        "sentence": sentence,
        "p_value": p_value,
        "unit": unit,
        "curves": [survival_curve(name, data) for name, data in samples.items()],
    }


def _contrast(samples: Mapping[str, LifeData], unit: str) -> str:
    """At the round age, within the data of both, at which they are farthest apart."""
    (name, data), (other_name, other_data), *_ = samples.items()
    last_age = min(data.covered_age, other_data.covered_age)
    ages = np.array([float(f"{age:.2g}") for age in last_age * np.linspace(0.05, 0.95, 19)])
    share, other_share = (_share_failed(one, ages) for one in (data, other_data))
    at = np.abs(share - other_share).argmax()
    return (
        f" By {quantity(ages[at], unit)}, {percent(share[at])} of {name} have failed,"
        f" against {percent(other_share[at])} of {other_name}."
    )


def _share_failed(data: LifeData, ages: Floats) -> Floats:
    steps, reliability = kaplan_meier(data)
    return 1 - np.r_[1, reliability][np.searchsorted(steps, ages, side="right")]


def add_curve(chart: Chart, curve: SurvivalCurve, colour: str) -> Chart:
    name = curve["name"][:1].upper() + curve["name"][1:]
    return chart.line(name, curve["ages"], 100 * np.array(curve["reliability"]), colour, steps=True)


def finding_charts(findings: list[LifeFinding]) -> list[Chart]:
    shown = []
    for found in findings:
        if not found["curves"]:
            continue
        ages = axis_title("Age", found["unit"])
        chart = Chart(TITLES[found["cause"]], ages, "Still working (%)", caption=found["sentence"])
        for curve, colour in zip(found["curves"], style.SERIES, strict=False):
            add_curve(chart, curve, colour)
        shown.append(chart)
    return shown
