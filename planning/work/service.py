"""Starts, stores and finds work plans."""

from collections.abc import Callable

from django import forms
from django.core.exceptions import ValidationError

from analytics.common.parameters import Flag
from analytics.derived.dependencies import TODAY, for_all_parts
from analytics.derived.versions import Dependency, Reads, Versions, fingerprint, last_change
from fleet.common.progress import Progress, stretch
from fleet.models import HangarCheck, User
from fleet.pages.forms import Form
from fleet.storage import jobs
from planning.checks.settings import SETTINGS
from planning.forecast.digest import ALERTS, FLEET_READS
from planning.forecast.inputs import USUAL_MONTHS
from planning.models.work import AircraftPlan, Pin, WorkPlan, finished_plans
from planning.review.enactment import begin_due_rules
from planning.tasks import due as due_tasks
from planning.tasks.dependencies import TASK_RECORDS, TASK_RULES
from planning.work.outlook import PlanOutlook
from planning.work.results import aircraft_plans, work_summary
from planning.work.solving import solve_work
from planning.work.unplaced import Shortages

MOST_MONTHS = 48
# Every pin makes a plan, and a large fleet's takes megabytes.
PLANS_KEPT = 30

CHECKS = Dependency("checks", "the checks", lambda _: last_change(HangarCheck.with_voided.all()))
PINS = Dependency(
    "pins",
    "the pins",
    lambda _: fingerprint(list(Pin.objects.order_by("pk").values_list("hangar_check", "item", "since"))),
)
WORK_READS = (
    *(one for one in FLEET_READS if one is not ALERTS),
    for_all_parts(TASK_RECORDS, "the tasks or their accomplishments"),
    for_all_parts(TASK_RULES, "the policies in force"),
    *(CHECKS, SETTINGS, PINS, TODAY),
)


class PeriodRequest(Form):
    months = forms.IntegerField(
        min_value=1, max_value=MOST_MONTHS, required=False, initial=USUAL_MONTHS, help_text="From today."
    )

    def clean_months(self) -> int:
        return self.cleaned_data["months"] or USUAL_MONTHS


class WorkRequest(PeriodRequest):
    afresh = Flag(label="Start afresh", required=False, help_text="Keep the pins, but not the last plan.")


def reads_of(plan: WorkPlan) -> Reads:
    return WORK_READS if plan.status == plan.Status.FINISHED else ()


def start_work_plan(request: WorkRequest, user: User | None, *, wait: bool = False) -> WorkPlan:
    """In a worker, or with `wait` in this process. One that is up to date, or is waiting, is returned instead."""
    if not request.is_valid():
        raise ValidationError(request.errors.as_data())
    asked = {"months": request.cleaned_data["months"], "afresh": bool(request.cleaned_data["afresh"])}
    latest = finished_plans().first()
    if latest and latest.months == asked["months"] and latest.afresh >= asked["afresh"] and not latest.out_of_date:
        return latest
    # One that has begun may have read the records before the change for which this is asked.
    waiting = WorkPlan.objects.filter(status=WorkPlan.Status.QUEUED, **asked)
    return jobs.queue_once(WorkPlan(created_by=user, **asked), among=waiting, wait=wait)


def settled_versions(reads: Reads, progress: Progress) -> dict[str, str]:
    """Return the versions that a plan or a budget must keep, and bring the tasks' due dates up to those."""
    begin_due_rules()
    versions = Versions.settled(reads).of(reads)
    due_tasks.DIGEST.refresh_all(progress)
    return versions


def work(plan: WorkPlan, progress: Progress) -> Callable[[], None]:
    plan.versions = settled_versions(WORK_READS, stretch(progress, 0, 0.2))
    outlook = PlanOutlook(plan.months)
    solved = solve_work(outlook, finished_plans().first(), stretch(progress, 0.2, 0.9), afresh=plan.afresh)
    progress(0.9, "Writing the work lists")
    shortages = Shortages(solved.work, solved.times)
    rows = aircraft_plans(solved, shortages)
    plan.starts_on = outlook.starts_on
    plan.summary = work_summary(solved, shortages, rows)

    def store() -> None:
        plan.save(update_fields=["versions", "starts_on", "summary"])
        for row in rows:
            row.plan = plan
        AircraftPlan.objects.bulk_create(rows, batch_size=20)
        if oldest := finished_plans()[PLANS_KEPT - 1 :].first():
            WorkPlan.objects.filter(pk__lt=oldest.pk).exclude(status__in=WorkPlan.ACTIVE).delete()

    return store
