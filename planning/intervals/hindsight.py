"""The check in time: what advice made from the earlier records would have done on the later ones."""

from dataclasses import replace
from datetime import date

import numpy as np

from analytics.common.parameters import Parameters
from analytics.life.model import model_of
from analytics.life.practice import dated_rows, split_on
from analytics.life.summary import fit_lives
from analytics.methods.life.model_free import fit_model_free
from fleet.common.wording import counted, percent, quantity
from fleet.records.rules import day
from planning.intervals.choice import Limits, choose, round_figure
from planning.intervals.inputs import IntervalInputs
from planning.intervals.results import CheckInTime
from planning.intervals.single import Advised
from planning.solvers.interval import AgeReplacement

# The records are cut on the day by which this share of the failures had come.
EARLIER_SHARE = 0.6
# Both the fit before the cut and the check after it need several failures.
FAILURES_TO_SPLIT = 20
DATED_SHARE = 0.8
DRAWS = 200


def check_in_time(inputs: IntervalInputs, parameters: Parameters, advised: Advised) -> CheckInTime | None:
    """The later records are judged by their Kaplan–Meier curve. None without dates, or with too few failures."""
    assert advised.policy and advised.limits and advised.today
    today = advised.today
    if not (cut_day := _day_to_cut(inputs)):
        return None
    earlier, later = split_on(inputs, cut_day)
    cut = date.fromordinal(int(cut_day))
    fit = fit_lives(earlier, parameters).fit
    if not fit:
        return None
    model = model_of(fit, earlier, parameters)
    policy = replace(advised.policy, life=model.distribution)
    limits = Limits.of(model.distribution, model, advised.limits.mandatory, parameters["max_risk"])
    interval = choose(policy, limits, min(today.age, limits.reach), exact=False)["interval"]
    check: CheckInTime = {
        "day": cut.isoformat(),
        "interval": None,
        "promised_share": None,
        "saving_share": None,
        "chance_of_saving": None,
        "later_failures": int(later.failures),
        "sentence": f"The records up to {day(cut)} gave no interval, so no advice of theirs could be checked in time.",
    }
    if not interval:
        return check
    interval = round_figure(policy, interval, limits.firm)

    def saving(policy: AgeReplacement) -> np.ndarray:
        return 1 - policy.cost_rate(interval) / today.mean(policy.cost_rate)

    curve = fit_model_free(later)
    promised = float(saving(policy))
    actual = float(saving(replace(policy, life=curve.distribution)))
    drawn = saving(replace(policy, life=curve.draws(DRAWS, parameters["seed"])))
    return {
        **check,
        "interval": interval,
        "promised_share": promised,
        "saving_share": actual,
        "chance_of_saving": float(np.mean(drawn > 0)),
        "sentence": (
            f"Checked in time: the records up to {day(cut)} gave {quantity(interval, advised.result['unit'])}, to save"
            f" {percent(promised)}. On those since, with {counted(later.failures, 'failure')}, it would have"
            f" {'saved' if actual >= 0 else 'lost'} {percent(abs(actual))}."
        ),
    }


def _day_to_cut(inputs: IntervalInputs) -> float | None:
    traits = inputs.get("traits", {})
    if "last_day" not in traits:
        return None
    dated = dated_rows(inputs)
    failure_days = traits["last_day"][dated & inputs["failed"]]
    if dated.sum() < DATED_SHARE * len(dated) or len(failure_days) < FAILURES_TO_SPLIT:
        return None
    cut = np.floor(np.quantile(failure_days, EARLIER_SHARE))
    return cut if cut < failure_days.max() else None
