"""The problem to solve, from the parameters and a fit to the repairs. Times are in months."""

from dataclasses import dataclass

import numpy as np

from analytics.common.parameters import Parameters
from analytics.life.fitting import REACH
from analytics.methods.life import Weibull
from analytics.repairable.fitting import RepairFit, fit_repairs
from analytics.repairable.inputs import DAYS_A_MONTH, spells_of
from fleet.common.errors import InputError
from fleet.common.wording import number, quantity
from planning.schedules.inputs import ScheduleInputs
from planning.schedules.parameters import DamageKind, typed_damage
from planning.solvers.failure_limit import ScheduleProblem, UnitState

# The horizon may be this many times the first due time.
MOST_CYCLES = 600
# A limit that is first reached later than this is never reached.
LATEST_DUE = 1e6
# The usage in a month, where ages are calendar time.
USAGE_A_MONTH = {"days": DAYS_A_MONTH, "months": 1.0, "years": 1 / 12}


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
    damage: list[DamageKind]
    # Reasons not to send the plan to review.
    doubts: list[str]


def check_alternatives(parameters: Parameters) -> None:
    if parameters["first_due"] and parameters["intensity_limit"]:
        raise InputError("first_due: give it or intensity_limit, not both.")
    if bool(parameters["shape"]) != bool(parameters["scale"]):
        raise InputError("Give both shape and scale, or neither.")


def fit_histories(inputs: ScheduleInputs, parameters: Parameters) -> RepairFit | None:
    """None if the run has no repair histories."""
    if not inputs:
        return None
    return fit_repairs(inputs, spells_of(inputs), parameters, _typed_q(parameters))


def setting_of(inputs: ScheduleInputs, parameters: Parameters, fit: RepairFit | None) -> ScheduleSetting:
    """What is typed takes the place of what is fitted. Raises NoPlan where there is nothing to search for."""
    q = _typed_q(parameters)
    life = Weibull(parameters["shape"], parameters["scale"]) if parameters["shape"] else None
    needs_fitted_life = life is None and not parameters["first_due"]
    renewal = fit.renewal if fit else None
    usage = None
    if fit:
        if renewal is None and (q is None or needs_fitted_life):
            raise NoPlan(fit.summary["headline"])
        usage = _monthly_usage(inputs, parameters)
        if renewal:
            q = renewal.q
            life = life or Weibull(renewal.life.shape, renewal.life.scale / usage)
    if q is None:
        raise InputError("improvement: give it, or repairs to fit it to.")
    due = _first_due(life, parameters)

    doubts = []
    if fit and renewal and not fit.summary["q_known"]:
        doubts.append("the data cannot tell how much a repair undoes")
    if fit and usage and needs_fitted_life:
        doubts += _doubts_about_life(inputs, fit, usage, due)

    damage = typed_damage(parameters["damage"]) if parameters["damage"] else inputs.get("damage", [])
    mandatory_limit = inputs.get("mandatory_limit")
    life_limit = mandatory_limit / usage if usage and mandatory_limit else np.inf
    if life_limit < due:
        raise NoPlan("A unit reaches its mandatory limit before the intensity limit, so there is no repair to plan.")
    return ScheduleSetting(_problem_of(inputs, parameters, damage, due, q, life_limit), life, usage, damage, doubts)


def _typed_q(parameters: Parameters) -> float | None:
    return 1 / parameters["improvement"] if parameters["improvement"] else None


def _monthly_usage(inputs: ScheduleInputs, parameters: Parameters) -> float:
    if parameters["monthly_usage"]:
        return parameters["monthly_usage"]
    if inputs["unit"] in USAGE_A_MONTH:
        return USAGE_A_MONTH[inputs["unit"]]
    if "installed" in inputs:
        rates = inputs["installed"]["monthly_usage"]
        if (rates > 0).any():
            return float(rates[rates > 0].mean())
    raise InputError("monthly_usage: give how much a unit ages in a month, in the data's unit of age.")


def _first_due(life: Weibull | None, parameters: Parameters) -> float:
    """When a new unit reaches the intensity limit."""
    if parameters["first_due"]:
        return parameters["first_due"]
    if life is None:
        raise InputError("first_due: give it, or an intensity limit with a shape and scale or with repairs to fit.")
    limit = parameters["intensity_limit"]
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
    # The Weibull hazard (β/η)(t/η)^(β−1) = limit, solved for t. With β near 1 the exponent would overflow.
    exponent = np.log(limit * life.scale / life.shape) / (life.shape - 1)
    due = life.scale * np.exp(min(exponent, 50))
    if due > LATEST_DUE:
        raise NoPlan("The limit is never reached in any working life: nothing falls due.", idle=True)
    return float(due)


def _doubts_about_life(inputs: ScheduleInputs, fit: RepairFit, usage: float, due: float) -> list[str]:
    """For a first due time that rests on the fitted Weibull."""
    renewal, bounds = fit.renewal, fit.summary["bounds"]
    assert renewal and bounds
    doubts = []
    lowest_shape, _ = bounds["shape"]
    if not lowest_shape > 1:
        doubts.append("age has no clear effect on damage")
    covered = spells_of(inputs).as_lives(renewal.q, renewal.kijima).covered_age / usage
    if due > REACH * covered:
        doubts.append(
            f"the limit lies far past the virtual age of {quantity(covered, 'months', 2)} that the data cover"
        )
    return doubts


def _problem_of(
    inputs: ScheduleInputs, parameters: Parameters, damage: list[DamageKind], due: float, q: float, limit: float
) -> ScheduleProblem:
    def typed_or(name: str, default: float) -> float:
        return default if parameters[name] is None else parameters[name]

    repair_cost = typed_or("repair_cost", sum(kind["share"] * kind["cost"] for kind in damage))
    replace_cost = typed_or("replace_cost", inputs.get("replace_cost") or 0)
    costs = {"repair_cost": repair_cost, "replace_cost": replace_cost}
    if missing := " and ".join(name for name, cost in costs.items() if not cost):
        if not inputs:
            raise InputError(f"{missing}: a schedule needs both costs.")
        raise NoPlan(f"Costs are needed to choose between repair and replacement. Give {missing}.")

    if parameters["horizon"] > MOST_CYCLES * due:
        if parameters["intensity_limit"]:
            days = quantity(due * DAYS_A_MONTH, "days", 2)
            raise NoPlan(f"The limit is too low to plan for over this horizon: a new unit passes it after {days}.")
        raise InputError(f"horizon: it may be at most {MOST_CYCLES} times the first due time.")

    virtual_age = typed_or("virtual_age", 0.0)
    since_repair = parameters["since_repair"]
    if since_repair > virtual_age:
        raise InputError("since_repair: it is part of virtual_age, so it cannot be greater.")
    if virtual_age and "installed" in inputs:
        raise InputError("virtual_age: the records give each unit's own. Choose one by serial.")

    repair_time = typed_or("repair_time", inputs.get("repair_time") or 0.0)
    replace_time = parameters["replace_time"]
    downtime_cost = parameters["downtime_cost"]
    return ScheduleProblem(
        horizon=parameters["horizon"],
        first_due=due,
        q=q,
        kijima=parameters["kijima"],
        repair_cost=repair_cost + downtime_cost * repair_time,
        replace_cost=replace_cost + parameters["installation_cost"] + downtime_cost * replace_time,
        repair_time=repair_time,
        replace_time=replace_time,
        repair_inflation=typed_or("repair_inflation", parameters["inflation"]),
        replace_inflation=typed_or("replace_inflation", parameters["inflation"]),
        max_repairs=typed_or("max_repairs", np.inf),
        max_replacements=typed_or("max_replacements", np.inf),
        life_limit=limit,
        credit_life_left=parameters["credit_life_left"],
        unit=UnitState(virtual_age - since_repair, since_repair),
    )
