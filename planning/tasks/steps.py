"""The next step for a task's interval: shorten it, try a longer one on a sample, extend it, or keep it."""

import math
from typing import NamedTuple

import numpy as np

from fleet.common.wording import counted, percent, quantity
from planning.intervals.choice import rounded_down
from planning.models.tasks import TaskVerdict
from planning.tasks.evidence import TaskEvidence
from planning.tasks.inputs import INTERVAL, STOP, TRIAL, TaskRule
from planning.tasks.models_of_failure import Model
from planning.tasks.results import TaskStep

Verdict = TaskVerdict.Verdict
# One step goes this far beyond the time that has been proved. Up to there, an interval that is set for failures by
# chance also holds for wear-out of any Weibull shape up to 7.
STEP = 1.25
# A smaller change is not worth a revision of the programme.
LEAST_STEP = 1.05
# Below this share of the interval, doing the task later would save as much as a step.
DONE_EARLY = 0.85
SAMPLE_SHARE = 0.25
FEWEST_IN_A_SAMPLE = 3
MOST_IN_A_SAMPLE = 20
# A trial stops once luck gives its findings less often than the first, and passes only above the second.
TRIAL_FAILS = 0.05
TRIAL_PASSES = 0.1


class TaskAdvice(NamedTuple):
    verdict: str
    headline: str
    interval: float | None = None
    step: TaskStep | None = None


def _rounded(interval: float, unit: str, *, is_for_a_check: bool = False) -> float:
    """Down to three figures, and to whole cycles and days. Months are whole too, from six upward."""
    figure = rounded_down(interval * (1 + 1e-9), figures=3 if interval >= 1000 or is_for_a_check else 2)
    is_whole = unit in ("cycles", "days") or (unit == "months" and figure >= 6)
    return max(math.floor(figure), 1) if is_whole else figure


class Judge:
    def __init__(self, evidence: TaskEvidence, model: Model, today: float, barred: str) -> None:
        """`barred` says why the interval may never be extended, if that is so."""
        self.evidence = evidence
        self.inputs = evidence.inputs
        self.model = model
        self.today = today
        self.barred = barred
        self.unit = self.inputs["unit"]
        self.keep = f"Keep {quantity(today, self.unit)}."

    def advise(self) -> TaskAdvice:
        if (shorter := self.model.shorter(self.today)) is not None:
            return self._shorten(shorter)
        if self.evidence.promise_is_broken and self.evidence.is_in_doubt and (before := self.evidence.extended_from):
            headline = f"Go back to {quantity(before, self.unit)}: findings since the extension are over its promise."
            return TaskAdvice(Verdict.SHORTEN, headline, before, self._step(INTERVAL, before, self._held_back(before)))
        if self.barred:
            return TaskAdvice(Verdict.KEEP, f"{self.keep} {self.barred}")
        if trial := self.inputs.get("trial"):
            return self._judge_trial(trial)
        if self.evidence.is_in_doubt:
            return TaskAdvice(Verdict.KEEP, f"{self.keep} Findings may have risen, so it is not extended for now.")
        reach = STEP * self.evidence.proved
        if (stopped := self.inputs.get("stopped_trial", 0)) > self.today:
            reach = min(reach, (self.today + stopped) / 2)
        longer = self.model.longer(self.today, reach)
        if longer < LEAST_STEP * self.today or (longer := _rounded(longer, self.unit)) <= self.today:
            return self._keep()
        if (checks := self.evidence.checks) and self.evidence.is_done_at_checks:
            if checks.done_at(longer) <= checks.done_at(self.today):
                apart = quantity(checks.gap, self.unit, 3)
                words = f"It is done at checks {apart} apart, and the evidence does not reach the next one."
                return TaskAdvice(Verdict.KEEP, f"{self.keep} {words}")
            longer = _rounded(checks.suited(longer), self.unit, is_for_a_check=True)
        if uncovered := [group["name"] for group in self.evidence.age_groups() if not group["covered"]]:
            words = f"Too few accomplishments are on the {' and the '.join(uncovered)} aircraft to extend it."
            return TaskAdvice(Verdict.KEEP, f"{self.keep} {words}")
        why = self.model.why(self.today, longer, self.unit)
        if not (sample := self._sample()):
            return TaskAdvice(Verdict.EXTEND, f"Try {quantity(longer, self.unit)} on a sample first: {why}.", longer)
        headline = f"Try {quantity(longer, self.unit)} on {counted(len(sample), 'aircraft', 'aircraft')} first: {why}."
        return TaskAdvice(Verdict.EXTEND, headline, longer, self._step(TRIAL, longer, dict.fromkeys(sample, longer)))

    def _keep(self) -> TaskAdvice:
        used = self.evidence.proved / self.today
        if self.evidence.is_new_to_the_fleet():
            return TaskAdvice(Verdict.KEEP, f"{self.keep} The fleet must fly that before another step.")
        if (checks := self.evidence.checks) and self.evidence.is_done_at_checks:
            words = f"At checks {quantity(checks.gap, self.unit, 3)} apart, the findings support no other interval."
            if checks.done_at(self.today) < self.evidence.proved + checks.gap / 2:
                return TaskAdvice(Verdict.KEEP, f"{self.keep} {words}")
        # The whole interval must be allowed as a step would be, or nobody should be told to use it.
        if used < DONE_EARLY and self.model.longer(self.evidence.proved, self.today) >= self.today:
            words = f"It is done at {percent(used)} of that, and so is proved only that far. Use more of it first."
            return TaskAdvice(Verdict.USE, f"{self.keep} {words}", min(self.today, STEP * self.evidence.proved))
        return TaskAdvice(
            Verdict.KEEP, f"{self.keep} The findings do not support a longer interval, or yet call for a shorter."
        )

    def _shorten(self, shorter: float) -> TaskAdvice:
        if not shorter > 0:
            return TaskAdvice(
                Verdict.SHORTEN, "Every accomplishment has found it failed. Mend the cause, and check it much sooner."
            )
        shorter = _rounded(shorter, self.unit, is_for_a_check=bool(self.evidence.checks))
        if shorter >= self.today:
            return TaskAdvice(
                Verdict.SHORTEN, "The interval misses its target, and cannot be made shorter. Mend the cause."
            )
        headline = f"Shorten to {quantity(shorter, self.unit)}: {self.model.why(self.today, shorter, self.unit)}."
        if (checks := self.evidence.checks) and shorter < checks.gap:
            headline += f" That takes visits between the checks, which are {quantity(checks.gap, self.unit, 3)} apart."
        return TaskAdvice(Verdict.SHORTEN, headline, shorter, self._step(INTERVAL, shorter, self._held_back(shorter)))

    def _judge_trial(self, trial: TaskRule) -> TaskAdvice:
        evidence = self.evidence
        on_trial = evidence.on_trial(trial)
        tried = quantity(trial["interval"], self.unit)
        # An accomplishment counts once it has gone half of the extra way, at the share of an interval that is usual.
        went_further = on_trial & (evidence.all.time >= evidence.proved * (1 + trial["interval"] / self.today) / 2)
        done = int(went_further.sum())
        findings = evidence.all.where(on_trial).found
        luck = evidence.recorded.chance_of_excess(on_trial[evidence.used])
        so_far = f"{counted(done, 'accomplishment')} at the longer interval, and {counted(findings, 'finding')}"
        allowed = self.model.longer(self.today, trial["interval"])
        # Rounding can leave a trial's interval just short of the least step.
        is_supported = allowed >= min(LEAST_STEP * self.today, trial["interval"])
        if (findings >= 2 and luck < TRIAL_FAILS) or not is_supported:
            headline = f"Stop the trial of {tried}, which the findings no longer support: it has had {so_far}."
            return TaskAdvice(Verdict.STOP, headline, None, self._step(STOP, self.today, {}))
        needed = max(len(trial["own_intervals"]), FEWEST_IN_A_SAMPLE)
        if done < needed or luck < TRIAL_PASSES or evidence.is_in_doubt:
            return TaskAdvice(
                Verdict.TRIAL, f"The trial of {tried} has had {so_far}. It needs {max(needed - done, 1)} more."
            )
        longer = trial["interval"] if allowed >= trial["interval"] else _rounded(allowed, self.unit)
        why = self.model.why(self.today, longer, self.unit)
        headline = f"Extend to {quantity(longer, self.unit)}: {why}. Its trial has had {so_far}."
        return TaskAdvice(Verdict.EXTEND, headline, longer, self._step(INTERVAL, longer, self._held_back(longer)))

    def _ids_of(self, registrations: list[str]) -> list[str]:
        fleet = self.inputs.get("fleet")
        return [str(pk) for pk in fleet["id"][np.isin(fleet["registration"], registrations)]] if fleet else []

    def _held_back(self, advised: float) -> dict[str, float]:
        """An aircraft that stands out keeps the interval that it has, unless the fleet's becomes shorter still."""
        own = self.inputs["approved"]["own_intervals"] if "approved" in self.inputs else {}
        kept = {pk: own.get(pk, self.today) for pk in self._ids_of(self.evidence.bad_aircraft)}
        return {pk: interval for pk, interval in kept.items() if interval < advised}

    def _sample(self) -> list[str]:
        """From each age of aircraft, the one that has run longest since it was done, which answers soonest."""
        if not (fleet := self.inputs.get("fleet")):
            return []
        last_done = dict(zip(self.inputs["aircraft"].tolist(), self.inputs["day"].tolist(), strict=True))
        by_age = fleet["registration"][np.argsort(fleet["age"], kind="stable")].tolist()
        able = [name for name in by_age if name in last_done and name not in self.evidence.bad_aircraft]
        size = min(
            max(math.ceil(SAMPLE_SHARE * len(able)), FEWEST_IN_A_SAMPLE), MOST_IN_A_SAMPLE, math.ceil(len(able) / 2)
        )
        groups = np.array_split(np.array(able), size) if size else []
        return self._ids_of([min(group.tolist(), key=last_done.__getitem__) for group in groups])

    def _step(self, kind: str, interval: float, own_intervals: dict[str, float]) -> TaskStep | None:
        if not (fleet := self.inputs.get("fleet")):
            return None
        names = fleet["registration"][np.isin(fleet["id"].astype(str), list(own_intervals))]
        return {"kind": kind, "interval": interval, "own_intervals": own_intervals, "aircraft": sorted(names.tolist())}
