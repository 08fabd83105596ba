"""Boils each part's latest runs down to one row, so that the list of parts opens no result."""

from collections.abc import Mapping
from typing import Any

from django.db.models import Count, Exists, Max, OuterRef, Q, QuerySet, Window
from django.db.models.functions import RowNumber

from analytics.derived.dependencies import SOFTWARE
from analytics.derived.digests import PartsDigest
from analytics.derived.versions import Dependency, Versions, by_owner
from analytics.models import Run
from fleet.models import Part
from planning.models.verdicts import Verdict
from planning.review.evidence import FAIR_FAILURES, by_failures
from planning.review.verbs import JUDGE

Wear = Verdict.Wear
ADVISING = JUDGE
FITTING = (*JUDGE, "life")
# Without costs, parts are ranked as if a failure cost this many planned replacements.
TYPICAL_RATIO = 5
# A smaller saving than this is no sign that a life of several modes has one that wears out.
TELLING_SHARE = 0.05
RUNS_SEARCHED = 20


def runs_on_records() -> QuerySet[Run]:
    return Run.in_earnest().filter(method__in=FITTING, status=Run.Status.FINISHED)


def is_what_if(run: Run) -> bool:
    """It rests on a typed life or a typed interval, so it says nothing of the part as it is."""
    return any(run.parameters.get(name) for name in ("shape", "scale", "current_interval"))


def by_age(result: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the result as `interval` would have given it, if it is a comparison."""
    return {**result, **result.get("by_age", {})}


def _typical_saving(result: Mapping[str, Any]) -> float | None:
    rows = (row for row in result.get("by_cost_ratio", ()) if row["ratio"] == TYPICAL_RATIO)
    return next((row["saving"] for row in rows if not row["extrapolated"]), None)


def _fit_in(result: Mapping[str, Any]) -> Mapping[str, Any]:
    """A life analysis's result is its fit. An interval's holds one."""
    return result.get("life") or result


def _wear_of(result: Mapping[str, Any]) -> tuple[str, float | None]:
    """With the Weibull shape, if that is what says so."""
    fit = _fit_in(result)
    model = result.get("model") or {"name": fit.get("distribution"), "passes_check": True}
    if not fit.get("parameters") or not model["passes_check"] or result.get("service", {}).get("survivors_missing"):
        return Wear.UNKNOWN, None
    if model["name"] not in ("weibull", "pooled"):
        if "by_cost_ratio" not in result:
            return Wear.UNKNOWN, None
        return Wear.WEARS_OUT if (_typical_saving(result) or 0) >= TELLING_SHARE else Wear.RANDOM, None
    # A shape of 1 is a constant failure rate.
    lowest, highest = fit["bounds"]["shape"]
    shape = fit["parameters"]["shape"]
    if lowest and lowest > 1:
        return Wear.WEARS_OUT, shape
    if highest and highest < 1:
        return Wear.EARLY, shape
    # A few failures that show no wear are no evidence that there is none.
    return (Wear.RANDOM, shape) if fit["failures"] >= FAIR_FAILURES else (Wear.UNKNOWN, None)


def _verdicts_on(parts: list[Part]) -> list[Verdict]:
    place = Window(RowNumber(), partition_by="part", order_by="-id")
    recent = runs_on_records().filter(part__in=parts).annotate(place=place).filter(place__lte=RUNS_SEARCHED)
    verdicts: dict[int | None, Verdict] = {}
    for run in recent.only("part", "method", "parameters").order_by("-id"):
        verdict = verdicts.setdefault(run.part_id, Verdict(part_id=run.part_id or 0, newest_run=run.pk))
        if run.method in ADVISING and not (verdict.run_id or is_what_if(run)):
            verdict.run_id = run.pk
        # Comparisons of earlier releases, which had fewer parameters, kept no fit.
        has_fit = run.method != "policy" or "distribution" in run.parameters
        if has_fit and not (verdict.life_run_id or is_what_if(run)):
            verdict.life_run_id = run.pk
    chosen = {pk for verdict in verdicts.values() for pk in (verdict.run_id, verdict.life_run_id) if pk}
    results: dict[int | None, Any] = dict(Run.objects.filter(pk__in=chosen).values_list("pk", "result"))
    for verdict in verdicts.values():
        if fitted := results.get(verdict.life_run_id):
            _add_life(verdict, by_age(fitted))
        if advised := results.get(verdict.run_id):
            _add_advice(verdict, advised)
    return list(verdicts.values())


def _add_life(verdict: Verdict, result: Mapping[str, Any]) -> None:
    verdict.wear, verdict.shape = _wear_of(result)
    verdict.population = result.get("population", "")
    verdict.failures = int(_fit_in(result)["failures"])
    if verdict.wear != Wear.UNKNOWN:
        verdict.grade = by_failures(verdict.failures)["grade"]


def _add_advice(verdict: Verdict, result: Mapping[str, Any]) -> None:
    evidence = result.get("evidence")
    if (narrowing := result.get("narrowing")) and narrowing["partial"]:
        verdict.narrowed_to = " ".join(narrowing["choices"])
    if result.get("needs_failure_share"):
        verdict.needs_failure_share = True
        verdict.break_even_share = result["break_even_failure_share"]
    result = by_age(result)
    verdict.needs_costs = result.get("needs_costs", False)
    if evidence:
        verdict.grade = evidence["grade"]
    # The saving by cost ratio is on running to failure, so it says nothing of a part that has an interval.
    if verdict.needs_costs and verdict.wear == Wear.WEARS_OUT and not result.get("current_interval"):
        verdict.possible_share = _typical_saving(result)
        removals = result.get("service", {}).get("last_year_removals")
        if verdict.possible_share and removals is not None:
            verdict.possible_gain = verdict.possible_share * removals


def _runs_of_each_part(_: Versions) -> dict[int, str]:
    return by_owner(runs_on_records().values_list("part").annotate(Max("pk"), Count("pk")))


def _has_a_run() -> Q:
    return Q(Exists(runs_on_records().filter(part=OuterRef("pk"))))


# A verdict only sums up its runs. Whether those are current is for them to say.
RUNS = Dependency("runs", "the part's analyses", _runs_of_each_part)
DIGEST = PartsDigest("verdicts", Part, Verdict, _verdicts_on, only_when=_has_a_run, reads=(RUNS, SOFTWARE))
