"""The list of parts: each part's figures, verdict, policy and saving, side by side."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import isnan
from typing import Any, NamedTuple

import numpy as np
from django.db.models import F, Q, QuerySet
from django.db.models.fields.json import KT
from django.db.models.functions import Coalesce
from django.urls import reverse
from django_filters import rest_framework as filters

from analytics.common.description import analysis_named
from analytics.derived.versions import Versions
from analytics.methods.programme import ratio
from analytics.models import Run
from analytics.models.programme import Level, Tally
from analytics.programme.figures import Figures
from analytics.programme.periods import Period
from analytics.programme.refresh import stored_refresh
from analytics.programme.tally import MEASURES, PLACE
from fleet.models import Part
from fleet.web.filters import PartFilter
from planning.models import Recommendation
from planning.models.rules import ON_CONDITION
from planning.models.verdicts import Verdict
from planning.review.enactment import begin_due_rules
from planning.review.evidence import WORST_FIRST
from planning.rules.policy import name_of
from planning.rules.store import rules_in_force

MONTHS = 12
# The sparkline has a point for each half year: fewer months than that hold too few removals for an MTBUR.
TREND_STEP = 6
TREND_POINTS = 6
OWN = (
    *("pk", "number", "description", "ata_chapter", "family", "life_unit", "interval", "mandatory_limit", "voided_at"),
    *("replacement_cost", "failure_extra_cost", "delay_cost_per_hour"),
)
OF_VERDICT = (
    "wear",
    "shape",
    "failures",
    "grade",
    "needs_costs",
    "possible_share",
    "possible_gain",
    "population",
    "narrowed_to",
    "needs_failure_share",
    "break_even_share",
)


class VerdictFilter(PartFilter):
    wear = filters.ChoiceFilter("verdict__wear", label="Wear", choices=Verdict.Wear.choices)
    needs_failure_share = filters.BooleanFilter("verdict__needs_failure_share", label="Has a question")
    needs_costs = filters.BooleanFilter("verdict__needs_costs", label="Needs costs")


@dataclass(slots=True)
class PartRow:
    """Its first fields are OWN and OF_VERDICT, in order."""

    pk: int
    number: str
    description: str
    ata_chapter: str
    family: str
    life_unit: str
    interval: float | None
    mandatory_limit: float | None
    voided_at: Any
    replacement_cost: float | None
    failure_extra_cost: float | None
    delay_cost_per_hour: float | None
    wear: str | None
    shape: float | None
    failures: int | None
    grade: str | None
    needs_costs: bool | None
    possible_share: float | None
    possible_gain: float | None
    population: str | None
    narrowed_to: str | None
    needs_failure_share: bool | None
    break_even_share: float | None
    # In the programme's last twelve months.
    removals: int | None = None
    unscheduled: int | None = None
    mtbur: float | None = None
    mtbur_unit: str = ""
    mtbur_is_low: bool = False
    # The name of the rules in force, and whether one of them is flagged for review.
    policy: str = ON_CONDITION
    is_flagged: bool = False
    # The latest advice on the part's policy that a person has approved or rejected.
    decision: Recommendation | None = None
    # The open recommendation on the part's policy.
    recommendation: int | None = None
    yearly_saving: float | None = None
    on_typed_costs: bool = False
    # The analysis that the verdict rests on is stale.
    out_of_date: bool = False
    trend: list[float] = field(default_factory=list)

    def get_absolute_url(self) -> str:
        return reverse("part-detail", args=[self.pk])

    @property
    def strength(self) -> int | None:
        return next((place for place, grade in enumerate(WORST_FIRST) if grade == self.grade), None)

    @property
    def promise(self) -> tuple[float, ...] | None:
        """Sorts by what there is to gain: in money where that is known, and then by what could be saved."""
        if not (self.recommendation or self.needs_failure_share or self.possible_share):
            return None
        known = bool(self.recommendation), self.yearly_saving or 0, bool(self.needs_failure_share)
        return *known, self.possible_gain or 0, self.possible_share or 0


def last_twelve_months() -> Period | None:
    return Period.ending(stored, None, MONTHS) if (stored := stored_refresh()) else None


def part_rows(parts: QuerySet[Part]) -> list[PartRow]:
    """Those with most to gain come first, and then those with most unscheduled removals."""
    values = parts.values_list(*OWN, *(f"verdict__{name}" for name in OF_VERDICT))
    rows = {row[0]: PartRow(*row) for row in values}
    if rows and (period := last_twelve_months()):
        _add_figures(rows, period)
    _add_decisions(rows)
    return sorted(rows.values(), key=lambda row: (row.promise or (), row.unscheduled or 0), reverse=True)


class YearOfPart(NamedTuple):
    removals: int
    unscheduled: int
    mtbur: float | None
    unit: str
    # No installed unit is recorded, so the time on wing of those that are flying is missing from the MTBUR.
    is_low: bool


def _year_in(figures: Figures) -> dict[int, YearOfPart]:
    columns = figures.sums["removals"].tolist(), figures.sums["unscheduled"].tolist(), figures.values["mtbur"].tolist()
    unwatched = set(Tally.objects.filter(level=Level.PART, watched=False).values_list("part", flat=True))
    return {
        about["part_id"]: YearOfPart(
            int(removals), int(unscheduled), None if isnan(mtbur) else mtbur, unit, about["part_id"] in unwatched
        )
        for about, unit, removals, unscheduled, mtbur in zip(figures.about, figures.units, *columns, strict=True)
    }


def year_of_each_part(period: Period) -> dict[int, YearOfPart]:
    return _year_in(Figures(Level.PART, period))


def _add_figures(rows: dict[int, PartRow], period: Period) -> None:
    if len(rows) == 1:
        years = _year_in(Figures(Level.PART, period, name=next(iter(rows.values())).number))
    else:
        years = year_of_each_part(period)
    for pk in rows.keys() & years.keys():
        row = rows[pk]
        row.removals, row.unscheduled, row.mtbur, row.mtbur_unit, row.mtbur_is_low = years[pk]


def _add_decisions(rows: dict[int, PartRow]) -> None:
    begin_due_rules()
    of_rows = Q(part__in=rows) if len(rows) == 1 else Q()
    rules = defaultdict(list)
    for rule in rules_in_force().filter(of_rows).defer("phase_in"):
        rules[rule.part_id].append(rule)
    for pk in rows.keys() & rules.keys():
        rows[pk].policy = name_of(rules[pk])
        rows[pk].is_flagged = any(rule.flag for rule in rules[pk])

    on_parts = Recommendation.objects.filter(of_rows, component=None, task=None)
    decided = on_parts.exclude(decided_by=None).select_related("decided_by").defer("detail", "warnings", "evidence")
    for decision in decided.annotate(records_as_of=F("run__read_at")).order_by("decided_at"):
        if row := rows.get(decision.part_id or 0):
            row.decision = decision
    waiting = on_parts.filter(status=Recommendation.Status.OPEN)
    for part_id, pk, saving, typed, grade in waiting.values_list(
        "part", "pk", "yearly_saving", "on_typed_costs", KT("evidence__grade")
    ):
        if (row := rows.get(part_id)) and (not row.recommendation or (saving or 0) > (row.yearly_saving or 0)):
            row.recommendation = pk
            row.yearly_saving = saving
            row.on_typed_costs = typed
            row.grade = grade if grade in WORST_FIRST else row.grade


def mark_out_of_date(rows: list[PartRow]) -> None:
    by_part = {row.pk: row for row in rows}
    verdicts = Verdict.objects.filter(part__in=by_part).values_list(Coalesce("run", "life_run"))
    versions = Versions()
    # Only some verdicts read each of these, and a page should cost the same whichever parts are on it.
    versions.of(analysis_named("interval").reads)
    for run in Run.objects.filter(pk__in=verdicts).only("part", "method", "read_at", "versions"):
        by_part[run.part_id or 0].out_of_date = bool(run.why_out_of_date(versions))


def add_trends(rows: list[PartRow]) -> None:
    """Add the MTBUR of each half year, and say which verdicts are stale. Only the rows that are shown are worth it."""
    mark_out_of_date(rows)
    if not (period := last_twelve_months()):
        return
    end = period.places.stop
    start = end - TREND_STEP * min(TREND_POINTS, end // TREND_STEP)
    by_part = {row.pk: row for row in rows}
    for tally in Tally.objects.filter(part__in=by_part).only("part", "unit", "first_month", "months"):
        sums = period.months_of(tally)[start:end].reshape(-1, TREND_STEP, len(MEASURES)).sum(1)
        exposure = sums[:, PLACE[f"{tally.unit}_exposure"]]
        mtbur = ratio(np.where(exposure > 0, exposure, np.nan), sums[:, PLACE[f"{tally.unit}_unscheduled"]])
        by_part[tally.part_id or 0].trend = mtbur.tolist()
