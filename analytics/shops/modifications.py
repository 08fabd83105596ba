"""How far each modification has spread, and whether it worked."""

from datetime import date
from typing import Any

import numpy as np
from django.db.models import Exists, OuterRef, Q

from analytics.common import charts as style
from analytics.common.charts import Chart, thinned
from analytics.common.packing import jsonable
from analytics.derived.dependencies import HISTORY
from analytics.history.digests import HistoryDigest
from analytics.history.service import ServiceHistory
from analytics.history.summary import lacks_survivors, service_inputs
from analytics.history.tables import ObservedPeriods
from analytics.history.workshop import embodied_days, embodiments, modifications_of, shop_visits, shops_of
from analytics.life.traits import were_repaired
from analytics.methods.life.contrast import Contrast, contrast
from analytics.methods.programme import ratio
from analytics.models.shops import ModificationResult
from analytics.programme.months import MOST_MONTHS, last_day, month_of
from analytics.shops.lives import history_and_lives, life_data, strata_of, survival
from fleet.common.arrays import Flags, Floats, Texts
from fleet.common.wording import counted, number, percent
from fleet.models import Modification, Part

Verdict = ModificationResult.Verdict
# Of each direction.
FALSE_ALARM = 0.025
CURVE_POINTS = 200


class _LabelledLives(ObservedPeriods):
    modified: Flags
    # These may explain a difference as well as the modification does.
    repaired: Flags
    shop: Texts
    other_modifications: Texts


def _split_at_embodiment(lives: _LabelledLives, days: dict[int, float]) -> _LabelledLives:
    """Adds `modified`. A unit modified on wing had to last until then, which is no credit to the modification."""
    embodied = embodied_days(lives, days)
    began = np.nan_to_num(lives.began_day)
    share = ratio(embodied - lives.began_day, lives.end_day - lives.began_day)
    on_wing = (share > 0) & (share < 1)
    age = lives.entry + np.where(on_wing, share, 0) * (lives.time - lives.entry)
    lower = np.where(on_wing, np.maximum(lives.lower, age), lives.lower)
    rest = lives.replace(entry=age, lower=lower, modified=on_wing | (embodied <= began))
    never = np.zeros(len(age), dtype=bool)
    return rest.joined(lives.replace(time=age, failed=never, modified=never).take(on_wing))


def _compare(lives: _LabelledLives) -> tuple[Contrast, bool]:
    """Like with like, if the records allow. Also says whether being new or repaired could explain the result."""
    data = life_data(lives)
    modified = lives.modified
    for alike in (("repaired", "other_modifications", "shop", "operator"), ("repaired", "other_modifications")):
        found = contrast(data, modified, strata_of(*(lives[name] for name in alike)), lives["component_id"])
        if found.is_informative:
            return found, False
    found = contrast(data, modified, strata_of(lives.other_modifications), lives.component_id)
    if not found.is_informative:
        return found, False
    # Repaired units are seldom better than new ones.
    more_are_repaired = lives.repaired[modified].mean() > lives.repaired[~modified].mean()
    return found, bool(more_are_repaired == (found.observed > found.expected))


def _judge(lives: _LabelledLives, history: ServiceHistory) -> tuple[str, str, Contrast]:
    if lacks_survivors(service_inputs(history)):
        return Verdict.UNKNOWN, "It cannot be judged without the installed units. Import those.", Contrast()
    found, is_confounded = _compare(lives) if len(lives) else (Contrast(), False)
    if not found.is_informative:
        return Verdict.UNKNOWN, "It cannot be judged yet: units with it and without have flown too little.", found
    if is_confounded:
        reason = (
            "Its effect cannot be told from that of a repair: on one side the units are new, on the other repaired."
        )
        return Verdict.UNKNOWN, reason, Contrast()
    if found.ratio:
        often = f"fail {number(found.ratio, 2)} times as often as"
    else:
        often = "fail more often than" if found.observed else "have not failed, unlike"
    figures = f"modified units {often} others of the same age"
    if found.p_value(worse=False) < FALSE_ALARM:
        return Verdict.WORKED, f"It worked: {figures}.", found
    if found.p_value(worse=True) < FALSE_ALARM:
        return Verdict.WORSE, f"It made things worse: {figures}.", found
    expected = number(found.expected, 2)
    figures = (
        f"{counted(found.observed, 'failure')} of modified units, where others of the same age would give {expected}"
    )
    return Verdict.NOT_SHOWN, f"No difference is shown: {figures}.", found


def _spread(history: ServiceHistory, embodied: Floats) -> dict[str, Any]:
    """The share of flying units that had it at the end of each month. `embodied` is for the history's `observed`."""
    stays = history.observed
    last = month_of(history.as_of)
    dated = embodied[np.isfinite(embodied)]
    first = month_of(date.fromordinal(int(dated.min()))) - 1 if len(dated) else 0
    ends = [min(last_day(month), history.as_of) for month in range(max(first, last - MOST_MONTHS + 1), last + 1)]
    shares = []
    for day in (end.toordinal() for end in ends):
        flying = (stays.began_day <= day) & ((stays.end_day > day) | history.on_wing)
        shares.append(float(ratio((flying & (embodied <= day)).sum(), flying.sum())))
    return {"day": ends, "share": shares}


def _curves(lives: _LabelledLives) -> dict[str, Any]:
    data = life_data(lives)
    curves = {}
    for name, own in (("Modified", lives.modified), ("Not modified", ~lives.modified)):
        if own.any():
            steps, levels = survival(data.time[own], data.failed[own], data.entry[own])
            ages, shares = np.r_[0, steps, data.time[own].max()], np.r_[1, levels, levels[-1] if len(levels) else 1]
            kept = thinned(len(ages), CURVE_POINTS)
            curves[name] = {"age": ages[kept], "surviving": shares[kept], "failures": int(data.failed[own].sum())}
    return curves


def _results_of(whole: ServiceHistory) -> list[ModificationResult]:
    part = whole.part
    if not (embodied := embodiments([part.pk])):
        return []
    history, unlabelled = history_and_lives(whole)
    lives = _LabelledLives(unlabelled)
    repaired = dict(zip(history.observed.row.tolist(), were_repaired(history.observed, history.unit) == 1, strict=True))
    lives.repaired = np.array([repaired[row] for row in lives.row.tolist()], dtype=bool)
    lives.shop = shops_of(history, lives, shop_visits(history.columns, [part.pk]))
    results = []
    for reference, days in embodied.items():
        # Those that are always embodied together are judged together.
        others = {other: own for other, own in embodied.items() if own != days}
        split = _split_at_embodiment(lives.replace(other_modifications=modifications_of(lives, others)), days)
        verdict, headline, found = _judge(split, history)
        of_observed = embodied_days(history.observed, days)
        dated = [day for day in days.values() if np.isfinite(day)]
        results.append(
            ModificationResult(
                part=part,
                reference=reference,
                units=len(days),
                flying=int(history.on_wing.sum()),
                flying_modified=int((history.on_wing & (of_observed < np.inf)).sum()),
                first_on=date.fromordinal(int(min(dated))) if dated else None,
                verdict=verdict,
                headline=headline,
                failure_ratio=found.ratio,
                failure_ratio_bounds=found.bounds,
                detail=jsonable(
                    {"unit": history.unit, "spread": _spread(history, of_observed), "curves": _curves(split)}
                ),
            )
        )
    return results


def _has_modifications() -> Q:
    return Q(Exists(Modification.objects.filter(component__part=OuterRef("pk"))))


DIGEST = HistoryDigest(
    "modifications",
    Part,
    ModificationResult,
    _results_of,
    only_when=_has_modifications,
    reads=HISTORY,
)


def spread_in_words(result: ModificationResult) -> str:
    if not result.flying:
        return f"{counted(result.units, 'unit has', 'units have')} it. None of the part's units is known to be flying."
    return f"It is on {result.flying_modified:,} of {counted(result.flying, 'flying unit')} ({percent(result.spread)})."


def modification_charts(result: ModificationResult) -> list[Chart]:
    detail = result.detail
    caption = "Kaplan–Meier curves, which allow for the units that have not failed."
    lasting = Chart("Units that have not failed", style.axis_title("Age", detail["unit"]), "Share", caption=caption)
    for name, curve in detail["curves"].items():
        colour = style.MODEL if name == "Modified" else style.QUIET
        lasting.line(
            f"{name} ({counted(curve['failures'], 'failure')})", curve["age"], curve["surviving"], colour, steps=True
        )
    spread = Chart("Its spread", "", "Share of flying units").line(
        "", detail["spread"]["day"], detail["spread"]["share"]
    )
    for chart in (lasting, spread):
        chart.limits("y", 0, 1.02).layout["yaxis"]["tickformat"] = ".0%"
    return [lasting, spread]
