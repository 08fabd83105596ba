"""Which accomplishments speak for the fleet today, and how far they have proved the interval."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analytics.common.warnings import coded
from analytics.methods.inspection import Inspections
from analytics.methods.inspection.hidden import WEAR_OUT_SHAPE
from fleet.common.wording import counted, number, quantity
from planning.tasks.at_checks import TaskChecks
from planning.tasks.inputs import InspectionInputs, TaskRule
from planning.tasks.results import AgeGroup, FollowUp

# Luck must give a pattern less often than this before the fleet's records are divided for it.
STANDS_OUT = 0.01
FEWEST_TO_STAND_OUT = 3
# A promise is broken once luck gives as many findings less often than this.
BROKEN = 0.05
# The latest records stand alone only after a rise that luck gives this seldom. The question is asked after every
# finding, and the bound on a run of bad luck would cut a sound interval to a tenth.
BEYOND_LUCK = 5e-4
# Today's habit is read from this many of the latest accomplishments, or from one for each aircraft if that is more.
LATEST = 30
# A gap of more than this many intervals probably has an accomplishment in it that was not recorded.
LONGEST_BELIEVED = 1.3
# The oldest and the youngest third of the fleet must each have had this share of the accomplishments.
LEAST_SHARE_OF_A_THIRD = 0.1
FEWEST_FOR_THIRDS = 6


class TaskEvidence:
    def __init__(self, inputs: InspectionInputs, today: float | None) -> None:
        """`today` is the interval in force."""
        self.inputs = inputs
        self.today = today
        self.all = Inspections(inputs["time"], inputs["outcome"], inputs["count"])
        self.warnings: list[str] = []
        self.used = np.ones(len(self.all.time), dtype=bool)
        self.bad_aircraft: list[str] = []
        while self._set_aside_an_aircraft():
            pass
        self.follow_up = self._follow(inputs["approved"]) if "approved" in inputs else None
        # Findings may have risen, but all the records still count.
        self.is_in_doubt = False
        self._keep_to_the_latest_if_worse()
        self.recorded = self.all.where(self.used)
        longest = LONGEST_BELIEVED * (today or self.recorded.quantile(0.75))
        # An extension rests on this, and a shortening on the times as recorded, so that neither comes from a gap.
        self.believed = replace(self.recorded, time=np.minimum(self.recorded.time, longest))
        if overlong := self.recorded.count[self.recorded.time > longest].sum():
            words = (
                f"{counted(overlong, 'gap')} of over {quantity(longest, inputs['unit'], 3)} may hide a missing record"
            )
            self.warnings.append(coded("long-gaps", f"{words}. No extension rests on the time beyond that."))
        self.latest = self._latest()
        # A task that is habitually done early has been proved only so far.
        self.usual_time = self.all.where(self.latest).quantile(0.5)
        self.proved = min(self.usual_time, today or np.inf)
        checks = TaskChecks(inputs["check_gap"], inputs["visit_cost"]) if "check_gap" in inputs else None
        # A shorter interval must suit the checks, since a work plan puts the task into them.
        self.checks = checks if checks and today and today >= checks.gap else None
        self.is_done_at_checks = bool(self.checks and self.checks.hold(self.usual_time))

    def as_done(self, interval: float) -> float:
        return self.checks.done_at(interval) if self.checks and self.is_done_at_checks else interval

    def _set_aside_an_aircraft(self) -> bool:
        """One aircraft's fault is mended on that aircraft, and says nothing of the interval."""
        if "aircraft" not in self.inputs:
            return False
        rest = self.all.where(self.used)
        names, place = np.unique(self.inputs["aircraft"][self.used], return_inverse=True)
        found = np.bincount(place, rest.count * (rest.outcome > 0))
        suspects = np.flatnonzero(found >= FEWEST_TO_STAND_OUT)
        # If many stand out, the fleet is of two kinds, and none of it can be set aside.
        if not len(suspects) or len(self.bad_aircraft) >= max(1, len(names) // 10) or len(names) < 3:
            return False
        expected = np.bincount(place, rest.count * rest.time) * rest.found / rest.exposure
        worst = suspects[np.argmax(((found - expected) / np.sqrt(expected))[suspects])]
        if rest.chance_of_excess(place == worst) * len(names) >= STANDS_OUT:
            return False
        name = str(names[worst])
        self.bad_aircraft.append(name)
        self.used &= self.inputs["aircraft"] != name
        words = f"{name} has {number(found[worst])} of the {number(rest.found)} findings"
        words += f", where {number(expected[worst], 2)} would be its share."
        self.warnings.append(
            coded("one-aircraft", f"{words} Find out why. The figures leave it out, and no extension is for it.")
        )
        return True

    def _follow(self, approved: TaskRule) -> FollowUp | None:
        from scipy.special import pdtrc

        if not approved["promised_rate"]:
            return None
        since = self.all.where(self.used & (self.inputs["day"] > approved["since"]))
        promised = since.exposure * approved["promised_rate"]
        is_broken = since.found >= 2 and pdtrc(since.found - 1, promised) < BROKEN
        return {
            "recommendation": approved["recommendation"],
            "accomplishments": since.total,
            "findings": since.found,
            "promised": promised,
            "broken": bool(is_broken),
        }

    def _keep_to_the_latest_if_worse(self) -> None:
        """Years of clean records must not outvote findings that have since risen."""
        if "day" not in self.inputs:
            return
        days = self.inputs["day"]
        rest = self.all.where(self.used)
        if self.promise_is_broken:
            start, code = self.inputs["approved"]["since"], "promise-broken"
            words = "Findings since the last change are over its promise"
        else:
            starts = np.quantile(days[self.used], [2 / 3, 0.9], method="lower")
            chances = [rest.chance_of_excess(days[self.used] > start) for start in starts]
            start, code, words = starts[np.argmin(chances)], "findings-risen", "Findings have risen"
            if min(chances) * len(starts) >= STANDS_OUT:
                return
        latest = self.used & (days > start)
        if self._luck_of_a_rise(latest) < BEYOND_LUCK:
            self.used = latest
            self.warnings.append(
                coded(code, f"{words}, so only the latest {counted(latest.sum(), 'accomplishment')} count.")
            )
        else:
            self.is_in_doubt = True
            self.warnings.append(coded(code, f"{words}, though luck or a longer interval could explain that."))

    def _luck_of_a_rise(self, latest: NDArray[np.bool_]) -> float:
        """If the item wears out, longer gaps explain a rise, and the earlier records still vouch for shorter ones."""
        rest = self.all.where(self.used)
        usual = self.today or rest.quantile(0.75)
        wearing = replace(rest, time=np.minimum(rest.time / usual, LONGEST_BELIEVED) ** WEAR_OUT_SHAPE)
        return max(one.chance_of_excess(latest[self.used]) for one in (rest, wearing))

    @property
    def promise_is_broken(self) -> bool:
        return bool(self.follow_up and self.follow_up["broken"])

    @property
    def extended_from(self) -> float | None:
        """The interval before, if the decision in force was an extension."""
        if not (approved := self.inputs.get("approved")):
            return None
        before = next(iter(approved["intervals_before"].values()))
        return before if before < approved["interval"] else None

    def _latest(self) -> NDArray[np.bool_]:
        if "day" not in self.inputs:
            return self.used
        days = np.sort(self.inputs["day"][self.used])
        return self.used & (self.inputs["day"] >= days[-max(LATEST, len(self.inputs["fleet"]["id"])) :][0])

    def is_new_to_the_fleet(self) -> bool:
        """Whether some of the latest accomplishments fell due under a shorter interval."""
        return bool(self.extended_from and self.inputs["day"][self.latest].min() <= self.inputs["approved"]["since"])

    def on_trial(self, trial: TaskRule) -> NDArray[np.bool_]:
        """The accomplishments of the sample since the trial began."""
        fleet = self.inputs["fleet"]
        sample = fleet["registration"][np.isin(fleet["id"].astype(str), list(trial["own_intervals"]))]
        return self.used & np.isin(self.inputs["aircraft"], sample) & (self.inputs["day"] > trial["since"])

    def times_a_year(self) -> float | None:
        """For the whole fleet, by the days that the latest accomplishments lay apart."""
        gaps = self.inputs["days_since"][self.latest] if "days_since" in self.inputs else np.empty(0)
        known = gaps[gaps > 0]
        return len(self.inputs["fleet"]["id"]) * 365.25 / float(known.mean()) if len(known) else None

    def age_groups(self) -> list[AgeGroup]:
        """The fleet in thirds by age. It is empty if the aircraft are few, or their ages are unknown or alike."""
        fleet = self.inputs.get("fleet")
        if not fleet or len(np.unique(fleet["age"][np.isfinite(fleet["age"])])) < FEWEST_FOR_THIRDS:
            return []
        known = np.isfinite(fleet["age"]) & ~np.isin(fleet["registration"], self.bad_aircraft)
        thirds = np.array_split(fleet["registration"][known][np.argsort(fleet["age"][known], kind="stable")], 3)
        samples = [self.all.where(self.used & np.isin(self.inputs["aircraft"], third)) for third in thirds]
        least = LEAST_SHARE_OF_A_THIRD * sum(own.total for own in samples)
        return [
            {
                "name": name,
                "aircraft": len(third),
                "accomplishments": own.total,
                "findings": own.found,
                "covered": own.total >= max(least, 1),
            }
            for name, third, own in zip(("youngest", "middle", "oldest"), thirds, samples, strict=True)
        ]
