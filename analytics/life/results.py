"""The result of a life analysis, and the words for it."""

from typing import NotRequired, TypedDict

import numpy as np

from analytics.common.description import Answer
from analytics.common.parameters import Parameters
from analytics.common.warnings import coded
from analytics.common.wording import between
from analytics.life.findings import LifeFinding
from analytics.life.fitting import FEW_FAILURES, REACH, is_extrapolated
from analytics.life.pooled import PooledLife
from analytics.methods.life import LifeFit, comparison
from analytics.methods.life.families import LABELS
from fleet.common.arrays import Floats
from fleet.common.wording import counted, number, percent, quantity

# A fit is called poor when the test for lack of fit gives a p-value below this.
POOR_FIT = 0.01
POOR_FIT_WARNING = (
    "Poor fit: the failures do not fall at the ages that this distribution expects. Look at the probability"
    " plot, and try another distribution or split the data by failure mode or group."
)
KAPLAN_MEIER = "Kaplan–Meier"
TURNBULL = "Turnbull"
NOT_ENOUGH_DATA = (
    "Not enough data to estimate life. More failures at different ages, or a known shape, would change that."
)

# Low and high. An open end is None.
LifeBounds = list[float | None]


class LifePlot(TypedDict):
    """The probability plot."""

    # The observed points: ages of failure, and the share failed by each.
    ages: Floats
    failed: Floats
    # The fitted line: ages, and the cumulative hazard at each. Unlike a share, that keeps its digits in both tails.
    grid: Floats
    fitted: Floats
    # For stored records: the installation behind each observed point, or None.
    installations: NotRequired[list[int | None]]


class LifeSample(TypedDict):
    """What was fitted, and how."""

    distribution: str
    estimator: str
    unit: str
    confidence: float
    failures: int
    suspensions: int
    # The number of installations with each outcome. None for a file.
    tally: dict[str, int] | None


class LifeSummary(LifeSample):
    """A fit in brief. With no estimate, its figures are None or absent."""

    headline: str
    parameters: dict[str, float] | None
    # For each parameter. Weibayes bounds the scale even with no estimate.
    bounds: dict[str, LifeBounds] | None
    log_likelihood: float | None
    # The distribution's name for a reader.
    label: NotRequired[str]
    standard_errors: NotRequired[dict[str, float]]
    bounds_method: NotRequired[str]
    # Of the test for lack of fit. None with too few failures.
    fit_p_value: NotRequired[float | None]
    # The age that several units have reached.
    covered_age: NotRequired[float]
    plot: NotRequired[LifePlot]


class BLife(TypedDict):
    """The age by which a share of units has failed: B10 for 0.1."""

    share: float
    age: float
    bounds: LifeBounds
    extrapolated: bool


class LifeObservedCurve(TypedDict):
    # KAPLAN_MEIER, or TURNBULL if some failures are known only to lie in an interval.
    name: str
    ages: Floats
    reliability: Floats


class LifeCurves(TypedDict):
    """Bounds have two rows, the low and the high."""

    # Bounds on the cumulative hazard, on the probability plot's grid. The other curves are at `ages`.
    band: Floats
    ages: Floats
    reliability: Floats
    reliability_bounds: Floats
    hazard: Floats
    hazard_bounds: Floats
    observed: LifeObservedCurve


class LifeSearchTrace(TypedDict):
    """The log-likelihood in each round of a cross-entropy search."""

    best: Floats
    # The mean over the round's best samples.
    elite: Floats


class LifeRankingRow(TypedDict):
    """A distribution has either its figures or the `reason` that it has no estimate."""

    distribution: str
    label: str
    parameters: NotRequired[dict[str, float]]
    log_likelihood: NotRequired[float]
    aicc: NotRequired[float]
    # Its AICc less that of the best distribution.
    behind: NotRequired[float]
    b10: NotRequired[float]
    reason: NotRequired[str]


class LifeSubsetRow(TypedDict):
    """The Weibull of one failure mode or one group. With no estimate, its figures are None or absent."""

    name: str
    failures: int
    parameters: dict[str, float] | None
    bounds: NotRequired[dict[str, LifeBounds]]
    log_likelihood: NotRequired[float]
    # It has too few failures for a shape of its own, and takes that of all the data.
    borrowed_shape: NotRequired[bool]
    b10: NotRequired[float]
    # The cumulative hazard on the probability plot's grid.
    fitted: NotRequired[Floats]
    # Only a group has this.
    units: NotRequired[int]


class LifeCombinedModes(TypedDict):
    """The life of a unit that is exposed to every mode."""

    b10: float
    median: float
    fitted: Floats


class LifeModes(TypedDict):
    rows: list[LifeSubsetRow]
    # None if any mode has no estimate.
    combined: LifeCombinedModes | None


class LifeGrouping(TypedDict):
    # One of the GROUPINGS, or "group" for a file's column.
    by: str
    label: str
    rows: list[LifeSubsetRow]
    # Of the likelihood-ratio test that one Weibull suits every group.
    p_value: float
    p_text: str
    differ: bool


class LifeChance(TypedDict):
    """The chance that a unit which works at `age` lasts the result's `ahead` more."""

    age: float
    reliability: float
    bounds: LifeBounds
    extrapolated: bool


class LifeUnitChance(LifeChance):
    installation_id: int
    serial: str
    registration: str


class LifeResult(LifeSummary, Answer, total=False):
    """All but the first two of these keys are absent if there is no estimate."""

    # What sets some units apart from others.
    findings: list[LifeFinding]
    # The estimate with the help of similar parts, where the part has few failures.
    pooled: PooledLife | None
    mean_life: float
    b_lives: list[BLife]
    curves: LifeCurves
    search: LifeSearchTrace | None
    # Every distribution, the best first.
    ranking: list[LifeRankingRow]
    modes: LifeModes | None
    groups: list[LifeGrouping]
    # The further usage that `conditional` and `units` look at.
    ahead: float
    # For the age in the parameters, if one was given.
    conditional: LifeChance | None
    # The installed units that are most at risk.
    units: list[LifeUnitChance]


def headline(fit: LifeFit, bounds: dict[str, tuple[float, float]], unit: str) -> str:
    return f"{_failure_pattern(fit, bounds, unit)}: {_shares_failed(fit, unit)}."


def no_failures_headline(shape: float, least_scale: float, confidence: float, unit: str) -> str:
    return (
        f"No failures yet: if the shape is {number(shape)}, the scale is above {quantity(least_scale, unit, 4)}"
        f" with {100 * confidence:g}% confidence."
    )


def _failure_pattern(fit: LifeFit, bounds: dict[str, tuple[float, float]], unit: str) -> str:
    """How the failure rate changes with age."""
    life = fit.distribution
    family = fit.family.name
    if family == "mixture":
        return f"Two populations, with about {percent(life.share)} of units in the shorter-lived"
    if family == "lognormal":
        # Its hazard always peaks. That matters only if it does so before nearly all units have failed.
        ages = life.quantile(np.geomspace(1e-4, 0.99, 200))
        peak = ages[life.hazard(ages).argmax()]
        return "Wears out" if peak == ages[-1] else f"The failure rate peaks near {quantity(peak, unit, 2)}, then falls"
    if family == "exponential":
        return "Taking age to have no effect"
    if fit.family.known_shape:
        return f"Taking the shape as {number(life.shape)}"

    # A shape of 1 is a constant failure rate.
    lowest_shape, highest_shape = bounds["shape"]
    if lowest_shape > 1:
        trend = "Wears out"
    elif highest_shape < 1:
        trend = "Fails early"
    else:
        trend = "Shows no clear effect of age"
    if family == "weibull3":
        return f"{trend} after a failure-free {quantity(life.location, unit, 2)}"
    return trend


def _shares_failed(fit: LifeFit, unit: str) -> str:
    """In figures that the data cover."""
    covered_age = fit.data.covered_age
    b10, median = fit.distribution.quantile(np.array([0.1, 0.5]))
    if median <= REACH * covered_age:
        return f"10% fail by {quantity(b10, unit, 3)} and half by {quantity(median, unit, 3)}"
    share = number(100 * fit.distribution.unreliability(covered_age), 2)
    return f"{share}% fail by {quantity(covered_age, unit, 3)}, which is as far as the data go"


def fit_warnings(fit: LifeFit, fit_p_value: float | None, parameters: Parameters, unit: str) -> list[str]:
    warnings = []
    if fit.data.failures < FEW_FAILURES:
        warnings.append(f"Only {counted(fit.data.failures, 'failure')}: the estimate is rough.")
    if shape := parameters["shape"]:
        warnings.append(f"The shape of {number(shape)} is assumed, and the bounds hold only if it is right.")
    if fit_p_value is not None and fit_p_value < POOR_FIT:
        warnings.append(coded("poor-fit", POOR_FIT_WARNING))
    if is_extrapolated(fit, fit.distribution.quantile(0.5)):
        warnings.append(
            f"The data cover ages up to {quantity(fit.data.covered_age, unit, 3)}. Figures for greater ages, such as"
            " the median and mean life, are extrapolated."
        )
    return warnings


def ranking_warnings(ranking: comparison.Ranking, used: str) -> list[str]:
    """`used` names the distribution that the result is for."""
    best = next(iter(ranking.fits), used)
    lead = ranking.lead(best) - ranking.lead(used)
    warnings = []
    if ranking.choice == "mixture":
        warnings.append("The probability plot bends, which suggests mixed failure modes or populations.")
    if lead >= comparison.CLEAR_LEAD:
        warnings.append(f"Another distribution fits clearly better: {LABELS[best]}, by {number(lead, 2)} in AICc.")
    return warnings


def group_warnings(groupings: list[LifeGrouping]) -> list[str]:
    warnings = []
    for grouping in groupings:
        if grouping["differ"]:
            # "P/N" keeps its capitals within a sentence.
            label = grouping["label"] if grouping["by"] == "part" else grouping["label"].lower()
            warnings.append(f"Life differs by {label} ({grouping['p_text']}), so one fit may suit none of them.")
    return warnings


def summary_details(summary: LifeSummary) -> list[str]:
    lines = [f"{counted(summary['failures'], 'failure')}, {counted(summary['suspensions'], 'suspension')}"]
    if summary["parameters"] and summary["bounds"]:
        for name, value in summary["parameters"].items():
            bounds = f"{100 * summary['confidence']:g}% bounds {between(summary['bounds'][name])}"
            lines.append(f"{summary['label']} {name} {number(value, 6)} ({bounds})")
    return lines


def details(result: LifeResult) -> list[str]:
    unit = result["unit"]
    lines = summary_details(result)
    if (pooled := result.get("pooled")) and pooled["sentence"] not in result["headline"]:
        lines.append(pooled["sentence"])
    for row in result.get("b_lives", ()):
        note = ", extrapolated" if row["extrapolated"] else ""
        lines.append(f"B{100 * row['share']:g} {quantity(row['age'], unit, 4)} ({between(row['bounds'])}){note}")
    if chance := result.get("conditional"):
        lines.append(
            f"A unit aged {quantity(chance['age'], unit)} lasts {quantity(result['ahead'], unit)} more with a chance of"
            f" {percent(chance['reliability'], 1)}"
        )
    if scores := [f"{row['distribution']} {row['aicc']:.1f}" for row in result.get("ranking", ()) if row.get("aicc")]:
        lines.append(f"AICc: {', '.join(scores)}")
    if modes := result.get("modes"):
        lines += [_subset_line("Mode", row) for row in modes["rows"]]
    for grouping in result.get("groups", ()):
        lines += [_subset_line(grouping["label"], row) for row in grouping["rows"]]
    return lines


def _subset_line(label: str, row: LifeSubsetRow) -> str:
    parameters = "".join(f", {name} {number(value, 6)}" for name, value in (row["parameters"] or {}).items())
    return f"{label} {row['name']}: {counted(row['failures'], 'failure')}{parameters}"
