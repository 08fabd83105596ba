"""The reasons to trust or to doubt advice that goes by age."""

from collections.abc import Iterator

import numpy as np

from analytics.life.population import Population
from fleet.common.wording import quantity
from planning.intervals.results import CheckInTime
from planning.intervals.single import Advised
from planning.review.evidence import EvidenceReason, by_failures, reason

# The later records contradict the earlier advice if they give it less than this chance of saving.
CONTRADICTED = 0.05
# They bear it out if it would have saved this share of what it promised.
BORNE_OUT = 0.5
NOT_CHECKED_IN_TIME = "It could not be checked in time, which takes dated records of about twenty failures."


def reasons_for(advised: Advised, population: Population | None) -> Iterator[EvidenceReason]:
    result, model, _, limits, today = advised
    if result["trial"]:
        yield reason("fair", "Too few units have flown past today's interval. The trial is what will show the saving.")
        return
    assert limits and today
    if model is None:
        yield reason("fair", "The life was typed, and no record of the part's own bears it out.")
        return

    failures = int(model.data.failures)
    is_extension = (result["interval"] or limits.mandatory) > today.age and limits.proven < np.inf
    if model.name == "hidden_wear":
        yield reason("fair", "Units have flown past today's interval, and few enough have failed for this step to pay.")
        return
    if is_extension:
        yield reason("strong", "Enough units have flown past today's interval to show what happens there.")
    elif model.size == 1:
        yield reason("fair" if failures > 1 else "weak", "The shape of the life was assumed, and not fitted.")
    else:
        yield by_failures(failures, pooled=model.name == "pooled")

    if model.name == "kaplan_meier":
        yield reason("strong", "It rests on the Kaplan–Meier curve, and so assumes no model.")
    elif model.departure is not None:
        yield reason("strong", "The model agrees with the Kaplan–Meier curve.")
    if result.get("scheduled_share"):
        yield reason("fair", "It takes the scheduled removals that no rule calls for to go on as they have.")
    elif today.age > limits.reach:
        covered = quantity(model.data.covered_age, result["unit"], 3)
        yield reason("fair", f"The data cover only {covered}, so what today's policy costs is partly extrapolated.")
    if population and population.follows_other_unit and not result["recounted_from"]:
        yield reason("fair", "It is not in the life unit that wear follows, so it suits some aircraft better.")
    if (checked := result.get("reconciliation")) and not checked["agrees"]:
        yield reason("fair", "It does not account for last year's removals.")
    yield _by_check_in_time(result["check_in_time"])


def _by_check_in_time(check: CheckInTime | None) -> EvidenceReason:
    if check is None:
        return reason("fair", NOT_CHECKED_IN_TIME)
    saved, promised, chance = check["saving_share"], check["promised_share"], check["chance_of_saving"]
    if saved is None or promised is None or chance is None or promised <= 0:
        return reason("fair", check["sentence"])
    if chance < CONTRADICTED:
        return reason("weak", check["sentence"])
    return reason("strong" if saved >= BORNE_OUT * promised else "fair", check["sentence"])
