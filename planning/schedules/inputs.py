"""A schedule's parameters, and the problem that they make together with a fit."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from django import forms

from analytics.common.description import Inputs, Result
from analytics.common.parameters import Flag, Parameters, Positive
from analytics.life.fitting import REACH
from analytics.methods.life import Weibull
from analytics.repairable.analysis import RenewalParameters, fit_repairs
from analytics.repairable.inputs import DAYS_A_MONTH, spells_of
from fleet.common.errors import InputError
from fleet.common.wording import number, quantity
from planning.solvers.failure_limit import ScheduleProblem, UnitState

MOST_CYCLES, MOST_KINDS = 600, 30
DAMAGE_EXAMPLE = "debond 20% 37; surface 80% 50"
A_MONTH = {"days": DAYS_A_MONTH, "months": 1.0, "years": 1 / 12}


def months(
    label: str, help_text: str = "", *, min_value: float = 0, max_value: float = 1200, initial: float | None = None
) -> forms.FloatField:
    return forms.FloatField(
        min_value=min_value, max_value=max_value, initial=initial, label=f"{label} (months)", help_text=help_text
    )


def money(label: str, help_text: str = "", *, min_value: float = 0, initial: float | None = None) -> forms.FloatField:
    return forms.FloatField(min_value=min_value, max_value=1e12, initial=initial, label=label, help_text=help_text)


def yearly(label: str, help_text: str, initial: float | None = None) -> forms.FloatField:
    return forms.FloatField(min_value=-0.5, max_value=3, initial=initial, label=label, help_text=help_text)


def typed_damage(text: str) -> list[Result]:
    """Each kind's name, share and cost. A share may be written as 20% or as 0.2."""
    item = re.compile(r"[\s;,]*([^;,]+?)[\s:=]+(\d*\.?\d+)\s?(%?)[\s:@]+(\d*\.?\d+)\s*(?:;|,(?!\d)|$)")
    kinds, at, text = list[Result](), 0, text.strip(" ;,")
    while at < len(text):
        if not (found := item.match(text, at)):
            raise forms.ValidationError(f"Give each kind's name, share and cost, as in: {DAMAGE_EXAMPLE}")
        kinds.append({"name": found[1], "share": float(found[2]) / (100 if found[3] else 1), "cost": float(found[4])})
        at = found.end()
    if abs((total := sum(kind["share"] for kind in kinds)) - 1) > 0.011:
        raise forms.ValidationError(f"The shares add up to {number(100 * total)}%, not 100%.")
    if len(kinds) > MOST_KINDS or not all(kind["share"] and 0 < kind["cost"] <= 1e12 for kind in kinds):
        raise forms.ValidationError(f"Give at most {MOST_KINDS} kinds, each with a share and a cost above zero.")
    return [kind | {"share": kind["share"] / total} for kind in kinds]


class ScheduleParameters(RenewalParameters):
    main = ("horizon", "intensity_limit", "first_due", "improvement", "repair_cost", "replace_cost")

    horizon = months("Horizon", initial=60, min_value=0.01, max_value=600)
    intensity_limit = Positive(label="Intensity limit (events a month)", help_text="On one unit's rate of damage.")
    first_due = months("Or the first due time", "When a new unit reaches the limit.", min_value=0.01, max_value=1e6)
    improvement = forms.FloatField(
        min_value=1, max_value=1e9, label="Improvement factor", help_text="1 ÷ q. Otherwise fitted to the repairs."
    )
    repair_cost = money("Cost of a repair", "Otherwise the mean over the kinds of damage.", min_value=1e-6)
    replace_cost = money("Cost of a replacement", "Its purchase. Otherwise the part's.", min_value=1e-6)
    installation_cost = money("Cost of installing it", initial=0)
    repair_time = months("Downtime of a repair", "Otherwise from the records, or none.")
    replace_time = months("Downtime of a replacement", initial=0)
    downtime_cost = money("Cost of a month's downtime", initial=0)
    inflation = yearly("Inflation", "A year: 0.04 is 4%.", 0.04)
    repair_inflation = yearly("Inflation of repairs", "If it differs.")
    replace_inflation = yearly("Inflation of replacements", "If it differs.")
    max_repairs = forms.IntegerField(min_value=0, max_value=10**6, label="Most repairs in a row")
    max_replacements = forms.IntegerField(min_value=0, max_value=10**6, label="Most replacements in a row")
    credit_life_left = Flag(initial=False, help_text="So that the plan need not end with a worn-out unit.")
    serial = forms.CharField(max_length=60, label="S/N", help_text="Plan only this installed unit.")
    virtual_age = months("Present virtual age", "Of a unit that is not in the records.")
    since_repair = months("Of which since its last repair", initial=0)
    damage = forms.CharField(
        max_length=600,
        label="Kinds of damage",
        help_text=f"Name, share and cost: {DAMAGE_EXAMPLE}. Otherwise from the records.",
    )
    shape = forms.FloatField(
        min_value=0.05, max_value=100, label="Weibull shape", help_text="With the scale, in place of a fit."
    )
    scale = months("Weibull scale", min_value=0.01, max_value=1e6)
    monthly_usage = Positive(help_text="Of one unit, in the data's unit of age. Otherwise from the records.")
    scenarios = forms.IntegerField(initial=5000, min_value=100, max_value=50_000, help_text="Of the damage simulation.")
    sensitivity = Flag(initial=True)
    time_limit = forms.FloatField(initial=20, min_value=0, max_value=120, label="Time limit of the search (seconds)")

    def clean_damage(self) -> str:
        if text := self.cleaned_data["damage"]:
            typed_damage(text)
        return text


class NoPlan(Exception):
    """Carries the plain answer. With `idle`, nothing ever falls due, which is a plan that costs nothing."""

    def __init__(self, headline: str, *, idle: bool = False) -> None:
        super().__init__(headline)
        self.idle = idle


@dataclass(frozen=True)
class ScheduleSetting:
    problem: ScheduleProblem
    # In months, where it is known.
    life: Weibull | None
    monthly_usage: float | None
    damage: list[Result]
    # Reasons not to send the plan to review.
    doubts: list[str]


def monthly_usage(inputs: Inputs, parameters: Parameters) -> float:
    rates = inputs.get("installed", {}).get("monthly_usage", np.empty(0))
    typical = float(rates[rates > 0].mean()) if (rates > 0).any() else None
    if usage := parameters["monthly_usage"] or A_MONTH.get(inputs["unit"]) or typical:
        return usage
    raise InputError("monthly_usage: give how much a unit ages in a month, in the data's unit of age.")


def first_due(life: Weibull | None, parameters: Parameters) -> float:
    limit = parameters["intensity_limit"]
    if parameters["first_due"]:
        return parameters["first_due"]
    if life is None:
        raise InputError("first_due: give it, or an intensity limit with a shape and scale or with repairs to fit.")
    if life.shape <= 1:
        if limit and life.shape == 1 and limit < 1 / life.scale:
            raise NoPlan("The limit is already passed, and no action helps: the rate of damage does not depend on age.")
        raise NoPlan(
            "The rate of damage does not rise with age, so it never climbs to a limit: nothing falls due.", idle=True
        )
    if not limit:
        median = life.quantile(0.5)
        raise NoPlan(
            "An intensity limit is needed. As a guide, half of new units are first damaged by"
            f" {quantity(median, 'months', 2)}, when the rate is {number(life.hazard(median), 2)} events a month."
        )
    due = life.scale * np.exp(min(np.log(limit * life.scale / life.shape) / (life.shape - 1), 50))
    if due > 1e6:
        raise NoPlan("The limit is never reached in any working life: nothing falls due.", idle=True)
    return float(due)


def setting_of(inputs: Inputs, parameters: Parameters, result: Result) -> ScheduleSetting:
    """Adds the fit and its warnings to `result`, where they stay even if there is no plan."""
    if parameters["first_due"] and parameters["intensity_limit"]:
        raise InputError("first_due: give it or intensity_limit, not both.")
    if bool(parameters["shape"]) != bool(parameters["scale"]):
        raise InputError("Give both shape and scale, or neither.")
    life = Weibull(parameters["shape"], parameters["scale"]) if parameters["shape"] else None
    q, usage = parameters["improvement"] and 1 / parameters["improvement"], None
    doubts, covered = [], np.inf
    if "time" in inputs:
        spells = spells_of(inputs)
        fit, result["fit"] = fit_repairs(inputs, spells, parameters, q)
        result["warnings"] += result["fit"].pop("warnings")
        needs_life = life is None and not parameters["first_due"]
        if fit is None and (q is None or needs_life):
            raise NoPlan(result["fit"]["headline"])
        usage = monthly_usage(inputs, parameters)
        if fit:
            q, life = fit.q, life or Weibull(fit.life.shape, fit.life.scale / usage)
            doubts += [] if result["fit"]["q_known"] else ["the data cannot tell how much a repair undoes"]
            if needs_life:
                doubts += [] if result["fit"]["bounds"]["shape"][0] > 1 else ["age has no clear effect on damage"]
                covered = spells.as_lives(q, fit.kijima).covered_age / usage
    if q is None:
        raise InputError("improvement: give it, or repairs to fit it to.")
    due = first_due(life, parameters)
    if due > REACH * covered:
        doubts.append(
            f"the limit lies far past the virtual age of {quantity(covered, 'months', 2)} that the data cover"
        )
    damage = typed_damage(parameters["damage"]) if parameters["damage"] else inputs.get("damage", [])
    life_limit = inputs["mandatory_limit"] / usage if usage and inputs.get("mandatory_limit") else np.inf
    if life_limit < due:
        raise NoPlan("A unit reaches its mandatory limit before the intensity limit, so there is no repair to plan.")
    return ScheduleSetting(problem_of(inputs, parameters, damage, due, q, life_limit), life, usage, damage, doubts)


def problem_of(
    inputs: Inputs, parameters: Parameters, damage: list[Result], due: float, q: float, limit: float
) -> ScheduleProblem:
    def given(name: str, otherwise: Any) -> Any:
        return otherwise if parameters[name] is None else parameters[name]

    costs = {
        "repair_cost": given("repair_cost", sum(kind["share"] * kind["cost"] for kind in damage)),
        "replace_cost": given("replace_cost", inputs.get("replace_cost")),
    }
    if missing := " and ".join(name for name, cost in costs.items() if not cost):
        if not inputs:
            raise InputError(f"{missing}: a schedule needs both costs.")
        raise NoPlan(f"Costs are needed to choose between repair and replacement. Give {missing}.")
    repair_time, replace_time = given("repair_time", inputs.get("repair_time") or 0.0), parameters["replace_time"]
    if parameters["horizon"] > MOST_CYCLES * due:
        if parameters["intensity_limit"]:
            days = quantity(due * DAYS_A_MONTH, "days", 2)
            raise NoPlan(f"The limit is too low to plan for over this horizon: a new unit passes it after {days}.")
        raise InputError(f"horizon: it may be at most {MOST_CYCLES} times the first due time.")
    virtual, run, downtime = given("virtual_age", 0.0), parameters["since_repair"], parameters["downtime_cost"]
    if run > virtual:
        raise InputError("since_repair: it is part of virtual_age, so it cannot be greater.")
    if virtual and "installed" in inputs:
        raise InputError("virtual_age: the records give each unit's own. Choose one by serial.")
    return ScheduleProblem(
        horizon=parameters["horizon"],
        first_due=due,
        q=q,
        kijima=parameters["kijima"],
        repair_cost=costs["repair_cost"] + downtime * repair_time,
        replace_cost=costs["replace_cost"] + parameters["installation_cost"] + downtime * replace_time,
        repair_time=repair_time,
        replace_time=replace_time,
        repair_inflation=given("repair_inflation", parameters["inflation"]),
        replace_inflation=given("replace_inflation", parameters["inflation"]),
        max_repairs=given("max_repairs", np.inf),
        max_replacements=given("max_replacements", np.inf),
        life_limit=limit,
        credit_life_left=parameters["credit_life_left"],
        unit=UnitState(virtual - run, run),
    )
