"""What the airline's people do, in any order. Add a rule here for each new thing that a user can do."""

from contextlib import suppress
from datetime import timedelta
from functools import wraps
from itertools import pairwise

import numpy as np
from django.core.exceptions import ValidationError
from django.utils import timezone
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

from analytics import runs
from analytics.common.description import analysis_named
from analytics.derived import nightly
from analytics.history.coverage import rule_on_coverage, withdraw_ruling
from analytics.models import Run
from analytics.models.history import CoverageRuling
from analytics.models.monitoring import Monitor
from analytics.models.narrowing import Narrowing
from analytics.models.programme import Alert
from analytics.monitoring.service import put_in_service, retire
from analytics.narrowing.verbs import narrow, withdraw_narrowing
from analytics.programme.alerts import advance, change_rules
from fleet import verbs
from fleet.common.errors import InputError
from fleet.imports.undo import undo
from fleet.models import (
    Accomplishment,
    Aircraft,
    Component,
    Defect,
    Finding,
    FormerName,
    Import,
    Installation,
    Interruption,
    Limit,
    OperatorContract,
    Part,
    ReadingChunk,
    Removal,
    Repair,
    Task,
    Utilisation,
)
from fleet.records.names import NAME_FIELDS
from fleet.records.sensors import Series
from fleet.verbs.by_name import amend, submit
from fleet.verbs.deferrals import close_defect, defer_defect
from fleet.verbs.readings import void_reading
from planning import review
from planning.forecast import service as forecasts
from planning.forecast.flying_plan import FlyingPeriodForm, drop_period, plan_flying
from planning.models import Recommendation
from planning.models.rules import ApprovalStage, PolicyRule
from planning.pricing.verbs import set_default_costs
from planning.stock.parameters import StockRequest
from planning.stock.service import start_plan
from tests.stateful.airline import FLEET, MONITORED, PARTS, REGISTRATIONS, TASKS
from tests.support import load, make
from tests.wearing import as_csv, until

# A place picks one of the records that exist when the step is taken.
places = st.integers(0, 200)
parts = st.sampled_from(list(PARTS))
registrations = st.sampled_from(REGISTRATIONS)
tasks = st.sampled_from([*TASKS, "NEW-TASK"])
days_ago = st.sampled_from([0, 1, 20, 200])


class NothingToPick(Exception):
    pass


def pick(records, place):
    """Count from the newest, so that small places favour the records that earlier steps have made."""
    if not (found := list(records.order_by("-pk"))):
        raise NothingToPick
    return found[place % len(found)]


def action(**strategies):
    """Make a rule of something that OnWing may refuse. Whatever it answers, the invariants must hold."""

    def as_rule(step):
        @rule(**strategies)
        @wraps(step)
        def attempted(self, **drawn):
            with suppress(ValidationError, InputError, NothingToPick):
                step(self, **drawn)
                self.accepted.add(step.__name__)

        return attempted

    return as_rule


def day(ago=0):
    return timezone.localdate() - timedelta(ago)


def named(component):
    return {"part": component.part.number, "serial": component.serial}


class Users(RuleBasedStateMachine):
    """A subclass gives the `engineer`, the `clock`, and the set of the actions that have been `accepted`."""

    @action(days=st.sampled_from([1, 10, 45, 400]))
    def days_pass(self, days):
        self.clock.shift(timedelta(days))

    @action()
    def night_falls(self):
        nightly.refresh_all()

    # The hangar.

    @action(place=places, ago=days_ago, kind=st.sampled_from(Removal.Type.values), refit=st.booleans())
    def swap(self, place, ago, kind, refit):
        stay = pick(Installation.objects.filter(ended=False), place)
        spare = {"serial_on": f"NEW-{Component.with_voided.count()}"} if refit else {}
        make(Removal, **named(stay.component), removed_on=day(ago), removal_type=kind, **spare)

    @action(holder=places, part=parts, ago=days_ago)
    def install_in_an_assembly(self, holder, part, ago):
        parent = pick(Installation.objects.filter(ended=False), holder).component
        serial = f"INNER-{Component.with_voided.count()}"
        make(Installation, part=part, serial=serial, parent_id=parent.pk, installed_on=day(ago), hours_at_install=500)

    @action(place=places, aircraft=registrations, ago=days_ago)
    def move_an_assembly(self, place, aircraft, ago):
        unit = named(pick(Installation.objects.filter(ended=False, parent=None), place).component)
        make(
            Installation,
            part="SEAL",
            serial=f"INNER-{Component.with_voided.count()}",
            installed_on=day(ago + 5),
            **{f"parent_{name}": text for name, text in unit.items()},
        )
        make(Removal, **unit, removed_on=day(ago), removal_type="other")
        make(Installation, **unit, aircraft=aircraft, installed_on=day(ago))

    @action(part=parts, successor=parts | st.just(""))
    def supersede(self, part, successor):
        amend(pick(Part.objects.filter(number=part), 0), {"superseded_by": successor}, "Modified", self.engineer)

    @action(place=places)
    def undo_a_swap(self, place):
        verbs.undo_swap(pick(Removal.objects, place), "Wrong unit", self.engineer)

    @action(place=places, outcome=st.sampled_from(Finding.Outcome.values))
    def record_a_finding(self, place, outcome):
        verbs.record_finding(Finding(removal=pick(Removal.objects, place), outcome=outcome), self.engineer)

    @action(place=places, what=st.sampled_from(Repair.Action.values), ago=days_ago)
    def repair(self, place, what, ago):
        unit = named(pick(Component.objects, place))
        make(Repair, **unit, repaired_on=day(ago), action=what, place="shop", shop="Northern", cost=700)

    @action(aircraft=registrations, ago=days_ago, delayed=st.booleans())
    def report_a_defect(self, aircraft, ago, delayed):
        for later in range(3):
            make(Defect, aircraft=aircraft, reported_on=day(ago + later), text="Green pump leaks", ata_chapter="29")
        if delayed:
            make(Interruption, aircraft=aircraft, occurred_on=day(ago), kind="delay", delay_minutes=40)

    @action(aircraft=registrations, category=st.sampled_from("ABCD"), closed=st.booleans())
    def report_a_defect_twice_and_defer_it(self, aircraft, category, closed):
        values = {"aircraft": aircraft, "reported_on": day(), "text": "Green pump leaks", "ata_chapter": "29"}
        first, second = (submit(Defect, values, self.engineer, is_no_retry=True)[0] for _ in range(2))
        assert first != second
        defer_defect(first, category, self.engineer)
        if closed:
            close_defect(first, self.engineer, "Seal changed")

    @action(place=places, ago=days_ago)
    def swap_for_a_used_spare(self, place, ago):
        stay = pick(Installation.objects.filter(ended=False), place)
        spare = {"serial_on": f"USED-{Component.with_voided.count()}", "hours_at_install": 900}
        make(Removal, installation_id=stay.pk, removed_on=day(ago), removal_type="unscheduled", **spare)

    @action(unit=st.sampled_from(MONITORED), age=st.sampled_from([300, 600, 800]))
    def send_readings(self, unit, age):
        load("readings", as_csv([until(unit, age)]), values={"part": "FAN", "outcome": "installed"})

    @action(part=parts, aircraft=registrations, ago=days_ago)
    def send_readings_by_position(self, part, aircraft, ago):
        positions = {"9", *Installation.objects.filter(component__part__number=part).values_list("position", flat=True)}
        rows = [f"{aircraft},{one},{day(ago + 10 * n)},{n}" for one in sorted(positions - {""}) for n in range(6)]
        load("readings", "\n".join(["aircraft,position,date,wear", *rows]), values={"part": part})

    @action(task=tasks, aircraft=registrations, ago=days_ago, result=st.sampled_from(Accomplishment.Result.values))
    def sign_off_a_task(self, task, aircraft, ago, result):
        make(Accomplishment, task=task, aircraft=aircraft, done_on=day(ago), result=result)

    # Imports.

    @action(task=tasks, change=st.sampled_from(["interval_hours\n{},120", "interval_days\n{},9", "mandatory\n{},yes"]))
    def import_a_task(self, task, change):
        load("tasks", f"task,{change.format(task)}")

    @action(hours=st.sampled_from([3000, 9000]), ago=days_ago)
    def import_a_contract(self, hours, ago):
        load("contracts", f"operator,yearly_hours,starts_on\nPartner,{hours},{day(ago)}")

    @action(part=parts, status=st.sampled_from(["store", "shop", "gone"]))
    def import_a_unit_with_its_status(self, part, status):
        load("components", f"part,serial,listed_as\n{part},LISTED,{status}")

    @action(fleet=st.sets(registrations, min_size=1), ago=days_ago)
    def import_flying(self, fleet, ago):
        hours = {name: FLEET.daily_hours * (day(ago) - FLEET.deliveries[name]).days + 3 for name in sorted(fleet)}
        rows = [f"{name},{day(ago)},{total},{total // 2}" for name, total in hours.items()]
        load("utilisation", "\n".join(["aircraft,date,hours,cycles", *rows]))

    @action(part=parts | st.just("NEW-PART"), aircraft=registrations | st.just("G-NEW"), ago=st.sampled_from([0, 700]))
    def import_removals(self, part, aircraft, ago):
        dates = [day(ago + 30 * month) for month in range(7)]
        rows = [f"{part},{aircraft}-{off},{aircraft},9,{on},{off},U" for off, on in pairwise(dates)]
        load("removals", "\n".join(["part,serial,aircraft,position,installed_on,removed_on,removal_type", *rows]))

    @action(part=parts, aircraft=registrations)
    def import_removals_with_no_type(self, part, aircraft):
        dates = [day(700 + 30 * month) for month in range(7)]
        rows = [f"{part},{aircraft}-{off},{aircraft},9,{on},{off}" for off, on in pairwise(dates)]
        header = "part,serial,aircraft,position,installed_on,removed_on"
        load("removals", "\n".join([header, *rows]), values={"removal_type": "unscheduled"})

    @action(part=parts, aircraft=registrations, kept=st.sets(st.integers(0, 5), min_size=1), late=st.booleans())
    def import_a_complete_export(self, part, aircraft, kept, late):
        dates = [day(900 + 30 * month - 3 * late) for month in range(7)]
        rows = [f"{i},{part},KEYED-{i},{aircraft},8,{dates[i + 1]},{dates[i]},U" for i in sorted(kept)]
        header = "source_id,part,serial,aircraft,position,installed_on,removed_on,removal_type"
        load("removals", "\n".join([header, *rows]), source="Other", complete=True, all_dates=True, may_void=9)

    @action(model=st.sampled_from([Aircraft, Part, Component]), place=places, into=st.none() | places)
    def merge_or_rename(self, model, place, into):
        old = pick(model.objects, place)
        others = old.part.components if model is Component else model.objects
        name = "RENAMED" if into is None else getattr(pick(others, into), NAME_FIELDS[model])
        verbs.merge(old, name, "They are one", self.engineer)

    @action(model=st.sampled_from([Aircraft, Part]))
    def merge_and_take_it_back(self, model):
        verbs.undo_merge(
            verbs.merge(pick(model.objects, 0), str(pick(model.objects, 1)), "One", self.engineer), self.engineer
        )

    @action(place=st.integers(0, 2))
    def undo_a_merge(self, place):
        verbs.undo_merge(pick(FormerName.objects, place), self.engineer)

    @action(place=st.integers(0, 2))
    def undo_an_import(self, place):
        undo(pick(Import.objects.filter(undone_at=None), place), self.engineer)

    # Edits.

    @action(place=places, model=st.sampled_from([Removal, Installation, Finding, Repair, Utilisation, Defect, Limit]))
    def void(self, place, model):
        verbs.void(pick(model.objects, place), "Entered by mistake", self.engineer)

    @action(place=places, model=st.sampled_from([Accomplishment, Task, OperatorContract]))
    def void_a_task_or_contract(self, place, model):
        verbs.void(pick(model.objects, place), "Entered by mistake", self.engineer)

    @action(
        place=places, change=st.sampled_from([{"interval_hours": 90}, {"category": "8"}, {"aircraft_type": "B737"}])
    )
    def edit_a_task(self, place, change):
        amend(pick(Task.objects, place), change, "Revised", self.engineer)

    @action(place=places, changes=st.sampled_from([{"removal_type": "scheduled"}, {"hours_since_install": 90_000}]))
    def edit_a_removal(self, place, changes):
        amend(pick(Removal.objects, place), changes, "Typo", self.engineer)

    @action(
        place=places,
        ago=days_ago,
        change=st.sampled_from([{}, {"position": "7"}, {"aircraft": REGISTRATIONS[0]}]),
        by_the_unit_on=st.booleans(),
    )
    def swap_and_move_the_swap(self, place, ago, change, by_the_unit_on):
        stay = pick(Installation.objects.filter(ended=False), place)
        spare = f"NEW-{Component.with_voided.count()}"
        removal = make(Removal, installation_id=stay.pk, removed_on=day(), removal_type="scheduled", serial_on=spare)
        fitted = Installation.objects.get(component__serial=spare)
        record, dated = (fitted, "installed_on") if by_the_unit_on else (removal, "removed_on")
        amend(record, {dated: day(ago), **change}, "Tech log", self.engineer)
        for half in (stay, removal, fitted):
            half.refresh_from_db()
        assert (fitted.installed_on, fitted.place) == (removal.removed_on, stay.place)

    @action(place=places, ago=days_ago)
    def edit_the_date_of_a_removal(self, place, ago):
        amend(pick(Removal.objects, place), {"removed_on": day(ago)}, "Tech log", self.engineer)

    @action(place=places, voided=st.booleans())
    def enter_a_reading(self, place, voided):
        unit = pick(Installation.objects.filter(ended=False), place).component
        at, value = np.array([[timezone.now().timestamp()], [6.0]])
        verbs.record_readings(Series(unit.pk, "wear", ReadingChunk.Axis.TIME, at, value), self.engineer)
        if voided:
            void_reading(pick(unit.reading_chunks, 0), "Wrong S/N", self.engineer)

    @action(place=places, part=parts)
    def move_a_unit_to_another_part(self, place, part):
        amend(pick(Component.objects, place), {"part": part}, "Wrong P/N", self.engineer)

    @action(place=places, aircraft=registrations, model=st.sampled_from([Installation, Defect]))
    def move_a_record_to_another_aircraft(self, place, aircraft, model):
        amend(pick(model.objects, place), {"aircraft": aircraft}, "Wrong aircraft", self.engineer)

    @action(
        part=parts,
        change=st.sampled_from(
            [
                *(("interval", 150), ("interval", None), ("mandatory_limit", 2000), ("life_unit", "cycles")),
                *(("family", "PUMP"), ("family", ""), ("ata_chapter", "32"), ("life_starts", "new")),
                *(("replacement_cost", None), ("spares_held", 3), ("unit_price", 900), ("quantity_per_aircraft", 2)),
                *(("interval", 2000), ("safety_critical", True), ("failure_share", 0.5), ("failure_share", 0)),
            ]
        ),
    )
    def edit_a_part(self, part, change):
        amend(pick(Part.objects.filter(number=part), 0), dict([change]), "Revised", self.engineer)

    @action(place=places, field=st.sampled_from(["aircraft_type", "operator", "retired_on", "records_from"]))
    def edit_an_aircraft(self, place, field):
        value = {"retired_on": day(), "records_from": day(500)}.get(field, "Other")
        amend(pick(Aircraft.objects, place), {field: value}, "Revised", self.engineer)

    @action(part=parts, unit=st.sampled_from(["hours", "months"]))
    def add_a_limit(self, part, unit):
        make(Limit, part=part, limit=24 if unit == "months" else 3000, unit=unit, counts_from="installation")

    # The reliability office.

    @action(part=parts, method=st.sampled_from(["life", "interval", "spares", "repairable"]), family=st.booleans())
    def analyse(self, part, method, family):
        given = {"family": True} if family and method == "life" else {}
        runs.start(analysis_named(method), given, self.engineer.user, pick(Part.objects.filter(number=part), 0))

    @action(place=places, decision=st.sampled_from(["approve", "amend", "reject"]))
    def decide(self, place, decision):
        advice = pick(Recommendation.objects.filter(status="open"), place)
        if decision == "reject":
            review.reject(advice, self.engineer, "Not now")
        else:
            review.approve(advice, self.engineer, value=700 if decision == "amend" else None, reason="Suits the checks")

    @action(part=parts, method=st.sampled_from(["interval", "policy"]), proposed=st.booleans())
    def try_other_costs(self, part, method, proposed):
        given = {"what_if": True, "preventive_cost": 400, "corrective_cost": 20_000}
        run = runs.start(analysis_named(method), given, self.engineer.user, pick(Part.objects.filter(number=part), 0))
        if proposed:
            runs.propose(run, self.engineer.user)

    @action(
        place=places,
        days=st.sampled_from([None, 5, 30]),
        phase_in=st.booleans(),
        stages=st.sampled_from([(), (), ("board",), ("board", "authority")]),
    )
    def approve_on_terms(self, place, days, phase_in, stages):
        advice = pick(Recommendation.objects.filter(status="open"), place)
        review.approve(advice, self.engineer, effective_on=days and day(-days), phase_in=phase_in, stages=stages)

    @action(outcome=st.sampled_from(["agreed", "agreed", "refused"]))
    def record_a_stage(self, outcome):
        stage = pick(ApprovalStage.objects.filter(outcome=""), -1)
        answer = {"body": stage.body, "outcome": outcome, "decided_on": day(), "reference": "RCB-1"}
        review.record_stage(stage.rule.recommendation, self.engineer, **answer)

    @action(place=places)
    def end_a_rule(self, place):
        review.end_rule(pick(PolicyRule.objects.filter(ended_at=None), place), self.engineer, "No longer wanted")

    @action(place=places)
    def keep_a_flagged_rule(self, place):
        review.clear_flag(pick(PolicyRule.objects.filter(ended_at=None), place), self.engineer, "It still holds")

    @action(part=parts | st.just("FAN"), interval=st.sampled_from(["", 900]))
    def import_an_interval(self, part, interval):
        load("parts", f"part,interval\n{part},{interval}")

    @action(part=parts, aircraft=registrations)
    def narrow_or_widen(self, part, aircraft):
        if standing := Narrowing.objects.filter(part__number=part, withdrawn_at=None).first():
            withdraw_narrowing(standing, self.engineer)
        else:
            own = pick(Part.objects.filter(number=part), 0)
            narrow(Narrowing(part=own, kind="aircraft", name=aircraft, reason="A trial"), self.engineer)

    @action(place=places)
    def rule_on_coverage_or_withdraw(self, place):
        if standing := CoverageRuling.objects.filter(withdrawn_at=None).first():
            withdraw_ruling(standing, self.engineer)
        else:
            gap = {"first_day": day(600), "last_day": day(300), "recorded": False, "reason": "Leased out"}
            rule_on_coverage(CoverageRuling(aircraft=pick(Aircraft.objects, place), **gap), self.engineer)

    @action(change=st.sampled_from([{"retirements": 2}, {"deliveries": 1}, {"hours": 300}]))
    def plan_the_flying(self, change):
        plan_flying(FlyingPeriodForm({"fleet": "A320", "month": f"{day(-40):%Y-%m}", **change}), self.engineer)

    @action()
    def plan_the_flying_and_drop_it(self):
        period = {"fleet": "A320", "month": f"{day(-40):%Y-%m}", "hours": 300}
        plan_flying(FlyingPeriodForm(period), self.engineer)
        drop_period(FlyingPeriodForm(period), self.engineer)

    @action(place=places)
    def close_an_alert(self, place):
        advance(
            pick(Alert.objects.exclude(status="closed"), place), "closed", "No action is needed", self.engineer.user
        )

    @action(place=places, ended=st.booleans())
    def approve_advice_on_a_task(self, place, ended):
        advice = review.approve(pick(Recommendation.objects.filter(status="open", part=None), place), self.engineer)
        if ended:
            review.end_rule(pick(advice.rules, 0), self.engineer, "No longer wanted")

    @action(cost=st.sampled_from([500, 2000]))
    def set_default_costs(self, cost):
        set_default_costs("", {"replacement_cost": cost, "failure_extra_cost": 5000}, self.engineer)

    @action(factor=st.sampled_from([1.5, 3]))
    def change_the_alert_rules(self, factor):
        change_rules({"alert_k": factor}, self.engineer.user)

    @action(with_stock=st.booleans())
    def forecast(self, with_stock):
        if with_stock:
            start_plan(StockRequest({"fill_rate": 0.9}), self.engineer.user)
        else:
            forecasts.start(12, self.engineer.user)

    @action()
    def retire_or_restore_the_sensor_model(self):
        if monitor := Monitor.objects.filter(retired_at=None).first():
            retire(monitor, self.engineer.user)
        else:
            put_in_service(pick(Run.objects.filter(method="remaining-life", status="finished"), 0), self.engineer.user)
