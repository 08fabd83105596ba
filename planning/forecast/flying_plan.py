"""Changes to the flying plan, for the page, the API and the command alike."""

from collections import Counter
from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet, Sum

from analytics.history.coverage import fleet_coverage
from fleet.common.wording import identifier
from fleet.models import Aircraft, OperatorContract, Role
from fleet.models.base import LARGEST_AMOUNT
from fleet.pages.forms import Form
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.records import require_role
from planning.forecast.months import months_after
from planning.forecast.planned import PlannedMonth
from planning.models.forecasts import PlannedFlying

MOST_MONTHS = 120
MOST_AIRCRAFT = 1000
HOURS_IN_A_MONTH = 24 * 31


class PlanMonthField(forms.Field):
    """Gives the month's first day."""

    def __init__(self, **options: Any) -> None:
        super().__init__(widget=forms.TextInput({"placeholder": "YYYY-MM"}), **options)

    def to_python(self, value: Any) -> date | None:
        invalid = {"invalid": "Give a month as YYYY-MM."}
        day = forms.DateField(input_formats=["%Y-%m", "%Y-%m-%d"], error_messages=invalid).to_python(value)
        if day and not 1950 <= day.year <= 2200:
            raise ValidationError("Give a year from 1950 to 2200.")
        return day and day.replace(day=1)


class FlyingPeriodForm(Form):
    fleet = forms.CharField(max_length=100, required=False, help_text="An aircraft type, or a pool's operator.")
    pool = forms.BooleanField(label="It is an operator in the pool", required=False)
    month = PlanMonthField(label="From")
    until = PlanMonthField(label="To", required=False, help_text="Blank for one month.")
    hours = forms.FloatField(
        label="Hours a month",
        min_value=0,
        max_value=LARGEST_AMOUNT,
        required=False,
        help_text="Of the whole fleet. Blank for usual flying.",
    )
    deliveries = forms.IntegerField(
        min_value=0, max_value=MOST_AIRCRAFT, required=False, help_text="In the first month."
    )
    retirements = forms.IntegerField(
        min_value=0, max_value=MOST_AIRCRAFT, required=False, help_text="In the first month."
    )

    def clean(self) -> dict[str, Any]:
        """The name takes the spelling that the records or the plan have for it."""
        given = self.cleaned_data
        if "fleet" in given:
            is_pool = given.get("pool", False)
            named = (
                OperatorContract.objects.values_list("operator")
                if is_pool
                else Aircraft.objects.values_list("aircraft_type")
            )
            known = {name for (name,) in (*named, *PlannedFlying.objects.filter(pool=is_pool).values_list("fleet"))}
            alike = [name for name in known if identifier(name) == identifier(given["fleet"])]
            if len(alike) == 1:
                given["fleet"] = alike[0]
        return given

    def months(self) -> list[date]:
        first = self.cleaned_data["month"]
        last = self.cleaned_data["until"] or first
        count = 12 * (last.year - first.year) + last.month - first.month + 1
        if not 1 <= count <= MOST_MONTHS:
            raise ValidationError({"until": f"The period must run forward, for {MOST_MONTHS} months at most."})
        return [months_after(first, step) for step in range(count)]


def _check_pool(given: dict[str, Any]) -> None:
    if given["hours"] is None or given["deliveries"] or given["retirements"]:
        raise ValidationError({"hours": "For a pool's operator, give its hours and nothing else."})


def _check_fleet(given: dict[str, Any], months: list[date]) -> None:
    aircraft = Aircraft.objects.filter(aircraft_type=given["fleet"]).count()
    if not aircraft:
        types = sorted(set(Aircraft.objects.values_list("aircraft_type", flat=True)))
        known = ", ".join(name or "(blank)" for name in types) or "none"
        raise ValidationError({"fleet": f"No aircraft has the type “{given['fleet']}”. The types are: {known}."})
    if given["hours"] is None and not (given["deliveries"] or given["retirements"]):
        raise ValidationError({"hours": "Give hours, deliveries or retirements."})
    others = PlannedFlying.objects.filter(fleet=given["fleet"], pool=False, month__lte=months[-1])
    aircraft += (given["deliveries"] or 0) + (others.aggregate(count=Sum("deliveries"))["count"] or 0)
    if (given["hours"] or 0) > HOURS_IN_A_MONTH * aircraft:
        raise ValidationError({"hours": f"That is more than {aircraft:,} aircraft can fly in a month."})
    if given["retirements"]:
        _check_retirements(given, months[0])


def _check_retirements(given: dict[str, Any], month: date) -> None:
    """No month may be left with fewer than no aircraft. What the plan had before the records' end is in the records."""
    start = min(month, fleet_coverage().as_of.replace(day=1))
    of_type = Aircraft.objects.filter(aircraft_type=given["fleet"])
    aircraft = of_type.exclude(retired_on__lt=start).count()
    rows = PlannedFlying.objects.filter(fleet=given["fleet"], pool=False, month__gte=start)
    deliveries = Counter(dict(rows.values_list("month", "deliveries")))
    if given["deliveries"] is not None:
        deliveries[month] = given["deliveries"]
    planned = Counter(dict(rows.values_list("month", "retirements")) | {month: given["retirements"]})
    dated = of_type.filter(retired_on__gte=start).values_list("retired_on", flat=True)
    # An aircraft that has its own date is among that month's retirements.
    retirements = planned | Counter(day.replace(day=1) for day in dated if day)
    for each in sorted({*deliveries, *retirements}):
        aircraft += deliveries[each] - retirements[each]
        if aircraft < 0:
            raise ValidationError(
                {"retirements": f"With the others, that is {-aircraft:,} more than the fleet has by {each:%b %Y}."}
            )


def plan_flying(form: FlyingPeriodForm, actor: Actor) -> list[PlannedFlying]:
    """Store a period's months. What it leaves blank stays as it was, so the same again changes nothing."""
    require_role(actor, Role.PLANNER, "Changing the flying plan")
    if not form.is_valid():
        raise ValidationError(form.errors.as_data())
    given = form.cleaned_data
    months = form.months()
    stored = []
    with ledger.writing() as now:
        if given["pool"]:
            _check_pool(given)
        else:
            _check_fleet(given, months)
        for month in months:
            names = ("hours", "deliveries", "retirements") if month == months[0] else ("hours",)
            if values := {name: given[name] for name in names if given[name] is not None}:
                key = {"fleet": given["fleet"], "pool": given["pool"], "month": month}
                values |= {"updated_by": actor.user, "updated_at": now}
                stored.append(PlannedFlying.objects.update_or_create(values, **key)[0])
    return stored


def drop_flying(months: QuerySet[PlannedFlying], actor: Actor) -> None:
    require_role(actor, Role.PLANNER, "Changing the flying plan")
    with ledger.writing():
        months.delete()


def drop_period(form: FlyingPeriodForm, actor: Actor) -> None:
    if not form.is_valid():
        raise ValidationError(form.errors.as_data())
    given = form.cleaned_data
    drop_flying(planned_months().filter(fleet=given["fleet"], pool=given["pool"], month__in=form.months()), actor)


def planned_periods() -> list[list[PlannedFlying]]:
    """The months in runs that have the same hours. Deliveries or retirements begin a new run."""
    periods: list[list[PlannedFlying]] = []
    following = None
    for row in planned_months():
        if (row.pool, row.fleet, row.hours, row.month) != following or row.deliveries or row.retirements:
            periods.append([])
        periods[-1].append(row)
        following = row.pool, row.fleet, row.hours, months_after(row.month, 1)
    return periods


def planned_months() -> QuerySet[PlannedFlying]:
    return PlannedFlying.objects.order_by("pool", "fleet", "month")


def stored_plan() -> list[PlannedMonth]:
    return [
        PlannedMonth(
            fleet=row.fleet,
            pool=row.pool,
            month=row.month.isoformat(),
            hours=row.hours,
            deliveries=row.deliveries,
            retirements=row.retirements,
        )
        for row in planned_months()
    ]
