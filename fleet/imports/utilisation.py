"""Plans the `utilisation` import: by flight, by day or by month, as totals or as amounts flown."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from itertools import pairwise
from statistics import median

from fleet.common.errors import InputError
from fleet.common.wording import quantity
from fleet.imports.doubts import doubt_totals
from fleet.imports.known_stays import pick
from fleet.imports.mapping import GIVES_WAY
from fleet.imports.plan import UNCHANGED, Draft, ImportPlan, ids
from fleet.imports.record_copy import RecordCopy
from fleet.imports.register import Register
from fleet.imports.values import MappedTable, Values, parse
from fleet.models import Import, Utilisation
from fleet.records import rules
from fleet.records.flying import UNITS
from fleet.records.plausibility import MOST_IN_A_DAY
from fleet.tabular.dates import month_end
from fleet.tabular.spelling import split_header

# An aircraft may stand this long. After a longer silence, some of its flying is probably missing.
LONGEST_SILENCE = timedelta(days=31)
# No aircraft flies more hours than this for each cycle, or more cycles in each hour.
MOST_FOR_EACH = 20
Totals = dict[date, Draft]


@dataclass
class FlyingDay:
    """One aircraft's figures for one date, and the rows that gave them."""

    date: date
    rows: list[int]
    figures: dict[str, float]
    # Its key and its confirmation, if it is one row.
    particulars: Values = field(default_factory=dict)


def plan_utilisation(source: MappedTable) -> ImportPlan:
    plan = ImportPlan()
    rows, plan.rejected = source.rows()
    by_aircraft = _by_aircraft_and_date(source, plan, rows)
    # A total says all that the amount flown does.
    summed = [unit for unit in UNITS if source.has(f"{unit}_flown") and not source.has(unit)]
    if summed:
        summed += [unit for unit in UNITS if _take_for_amounts(source, by_aircraft, unit, summed[0])]
    register = Register(plan, set(by_aircraft))
    aircraft = ids(register.all_aircraft.values())
    plan.relies_on.append((Utilisation, "aircraft", set(aircraft)))
    stored: dict[str, Totals] = defaultdict(dict)
    for draft in plan.load(Utilisation.objects.all(), "aircraft", aircraft, "aircraft__registration", "imported_in"):
        stored[draft["aircraft__registration"]][draft["date"]] = draft

    series = {
        registration: [day for when in sorted(own) if (day := _one_day(when, own[when], summed, plan))]
        for registration, own in by_aircraft.items()
    }
    _require_totals(source, series, [unit for unit in UNITS if unit not in summed])
    sound = {
        day.rows[-1]: {"aircraft": registration, "date": day.date, **day.particulars}
        for registration, days in series.items()
        for day in days
    }
    copy = RecordCopy(source, plan, Utilisation, sound)
    unsound = _aircraft_of_rejected_rows(source, plan) if summed else set()
    for registration, days in series.items():
        staying = {when: one for when, one in stored[registration].items() if not copy.is_vanishing(one)}
        if fault := _accumulate(days, summed, staying, plan) if summed else _leap(days, stored[registration]):
            plan.reject((row for day in days for row in day.rows), fault)
        elif unsound & {registration, None}:
            reason = "Another row that may be this aircraft's was rejected, so its flying cannot be added up."
            plan.reject((row for day in days for row in day.rows), reason)
        else:
            _put_days(copy, register, registration, days, stored[registration])
    copy.void_vanished()
    return plan


def _by_aircraft_and_date(
    source: MappedTable, plan: ImportPlan, rows: dict[int, Values]
) -> dict[str, dict[date, dict[int, Values]]]:
    found: dict[str, dict[date, dict[int, Values]]] = defaultdict(lambda: defaultdict(dict))
    for row, own in rows.items():
        values = source.fixed | own
        figures = {unit: values.get(unit, values.get(f"{unit}_flown")) for unit in UNITS}
        if missing := [name for name in ("aircraft", "date") if name not in values]:
            plan.reject([row], source.explain(missing[0], "A value is needed."))
        elif fault := next(rules.utilisation(values | figures, plan.today), None):
            plan.reject([row], source.explain(*fault))
        else:
            found[values["aircraft"]][values["date"]][row] = values
    return found


def _take_for_amounts(
    source: MappedTable, by_aircraft: dict[str, dict[date, dict[int, Values]]], unit: str, flown: str
) -> bool:
    """Beside "Hours flown", a bare "Landings" may be flown too. If its figures say so, they are renamed in place."""
    header = source.columns.get(unit, "")
    if split_header(header)[0] not in GIVES_WAY[unit] or unit in source.options.columns or source.has(f"{unit}_flown"):
        return False
    series = [
        [values for when in sorted(own) for values in own[when].values() if unit in values]
        for own in by_aircraft.values()
    ]
    rises = [after[unit] > before[unit] for own in series for before, after in pairwise(own)]
    rows = [values for own in series for values in own]
    is_small = all(values[unit] <= MOST_FOR_EACH * max(values.get(f"{flown}_flown", 0), 1) for values in rows)
    if not (rows and is_small) or (rises and all(rises)):
        return False
    for values in rows:
        values[f"{unit}_flown"] = values.pop(unit)
    source.table.note(f"“{header}” was read as {unit} flown in each row, since its figures are no running totals.")
    return True


def _one_day(when: date, rows: dict[int, Values], summed: list[str], plan: ImportPlan) -> FlyingDay | None:
    """Of several rows for one day, amounts add up and the last total stands."""
    distinct: dict[tuple[object, ...], int] = {}
    for row, values in rows.items():
        # Two flights may be just as long as each other, so amounts repeat only if their times do too.
        key = (row,) if summed and "time" not in values else tuple((values | {"source_id": None}).items())
        if (first := distinct.setdefault(key, row)) != row:
            plan.repeats[row] = first
    numbers = list(distinct.values())
    flights = sorted(
        (rows[row] for row in numbers), key=lambda own: (own.get("time", time()), *(own.get(unit, 0) for unit in UNITS))
    )
    figures = {}
    for unit in UNITS:
        name = f"{unit}_flown" if unit in summed else unit
        given = [own[name] for own in flights if name in own]
        if unit in summed:
            if given:
                figures[unit] = sum(given)
        elif any(not 0 <= later - earlier <= MOST_IN_A_DAY[unit] for earlier, later in pairwise(given)):
            reason = f"Rows {numbers[0]} and {numbers[-1]} give the same record with different values."
            plan.reject(numbers, reason, "Two rows give the same record with different values.")
            return None
        elif given:
            figures[unit] = given[-1]
    if len(numbers) > 1:
        plan.remark(
            f"Rows for one day were {'added up' if summed else 'read as flights, whose last total stands'}", numbers
        )
    particulars = pick(flights[0], "source_id", "confirmed_on") if len(flights) == 1 else {}
    return FlyingDay(when, numbers, figures, particulars)


def _require_totals(source: MappedTable, series: dict[str, list[FlyingDay]], units: list[str]) -> None:
    """One total that falls is a slip, for the data-quality page. Many mean that these are not totals at all."""
    for unit in units:
        steps = [
            (after.rows[0], after.figures[unit] < before.figures[unit])
            for days in series.values()
            for before, after in pairwise(day for day in days if unit in day.figures)
        ]
        if len(falls := [row for row, fell in steps if fell]) and 4 * len(falls) >= len(steps) > 2:
            flags = " ".join(f"--map '{name}_flown={source.columns[name]}'" for name in units if name in source.columns)
            raise InputError(
                f"The {unit} fall {len(falls):,} times, first at row {min(falls)}, so they look like each period's"
                f" flying. If they are, read them as {unit} flown: {flags}."
            )


def _aircraft_of_rejected_rows(source: MappedTable, plan: ImportPlan) -> set[str | None]:
    """None stands for an aircraft that cannot be read."""
    if "aircraft" not in source.columns:
        return {None} if plan.rejected else set()
    names, faults = parse(source.field("aircraft"), source.table, source.columns["aircraft"])
    return {None if i in faults else names[i] for i, row in enumerate(source.table.rows) if row in plan.rejected}


def _period_before(days: list[FlyingDay]) -> date:
    """The last day that the first amount does not cover."""
    first = days[0]
    beyond_a_day = any(day.figures[unit] > MOST_IN_A_DAY[unit] for day in days for unit in day.figures)
    # This month's flying so far is dated today.
    whole = days[:-1] or days
    if all(day.date == month_end(day.date) for day in whole) and (beyond_a_day or len(whole) > 1):
        return first.date.replace(day=1) - timedelta(days=1)
    gaps = [(after.date - before.date).days for before, after in pairwise(days)]
    return first.date - timedelta(days=round(median(gaps or [30])) if beyond_a_day else 1)


def _accumulate(days: list[FlyingDay], units: list[str], stored: Totals, plan: ImportPlan) -> str:
    """Turns amounts into running totals, in place. Returns why that cannot be done, if it cannot."""
    if not days:
        return ""
    amounts = [FlyingDay(day.date, day.rows, {u: day.figures[u] for u in units if u in day.figures}) for day in days]
    start = _period_before(amounts)
    for before, day in zip([start, *(day.date for day in days)], amounts, strict=False):
        for unit, amount in day.figures.items():
            if amount > MOST_IN_A_DAY[unit] * ((day.date - before).days + 1):
                return f"Row {day.rows[0]} has {quantity(amount, unit)} flown, which is more than its days hold."
        if (day.date - before).days > 1.5 * LONGEST_SILENCE.days:
            plan.remark("Nothing is taken to have been flown in a gap of over six weeks before", day.rows[:1])
    opening = FlyingDay(start, [], {})
    for unit in units:
        known = {when: draft[unit] for when, draft in stored.items() if draft.get(unit) is not None}
        earlier = max((when for when in known if when < days[0].date), default=None)
        if known and earlier is None:
            return f"The stored total {unit} begin after these rows, so there is no total to add them to."
        if earlier and start - earlier >= LONGEST_SILENCE - timedelta(days=3):
            return f"The last stored total {unit} are of {rules.day(earlier)}, and the flying since then is missing."
        if earlier is None:
            opening.figures[unit] = 0.0
        total = known[earlier] if earlier else 0.0
        for day in days:
            if unit in day.figures:
                day.figures[unit] = total = round(total + day.figures[unit], 6)
        if any(when > days[-1].date for when in known) and abs(known.get(days[-1].date, -1) - total) > 0.05:
            return f"These rows do not add up to the total {unit} that are stored for later dates. Import those too."
    if opening.figures:
        plan.remark("With no stored total to add to, the flying is counted from zero", days[0].rows)
        days.insert(0, opening)
    return ""


def _leap(days: list[FlyingDay], stored: Totals) -> str:
    """An airframe's true totals cannot follow totals that OnWing counted from zero."""
    first = stored[min(stored)] if stored and days else None
    if first is None or any(first.get(unit) for unit in UNITS) or not first.get("imported_in"):
        return ""
    report = Import.objects.values_list("report", flat=True).get(pk=first["imported_in"])
    if not any(f"{unit}_flown" in own.get("columns", ()) for own in report.get("sheets", [report]) for unit in UNITS):
        return ""
    before = stored[max((when for when in stored if when <= days[0].date), default=min(stored))]
    span = (days[0].date - before["date"]).days
    for unit, total in days[0].figures.items():
        if before.get(unit) is not None and total - before[unit] > MOST_IN_A_DAY[unit] * (max(span, 0) + 1):
            return (
                f"Import {first['imported_in']} counted this aircraft's flying from zero, and these totals do not"
                " follow on. Undo it, import the totals, and then import it again."
            )
    return ""


def _put_days(copy: RecordCopy, register: Register, registration: str, days: list[FlyingDay], totals: Totals) -> None:
    plan = register.plan
    row_of = {}
    for day in days:
        # The opening total has no row of its own, and nothing is known of it but its date.
        row = (day.rows or days[1].rows)[-1]
        found = {row: copy.found.pop(row)} if row in copy.found and not day.rows else {}
        values = {"date": day.date, **day.figures, **day.particulars}
        alike = totals.get(day.date)
        stored = copy.record_for(row, values, alike)
        if draft := copy.put(rules.utilisation, row, values, alike, register.of_aircraft(registration)):
            plan.aircraft.add(register.aircraft(registration))
        copy.found |= found
        if row in plan.rejected:
            plan.reject(day.rows, plan.rejected[row])
            continue
        if (record := draft or stored) and not record.get("voided_at"):
            row_of[record] = row
        for other in day.rows:
            plan.record(other, plan.outcomes.get(row, UNCHANGED))
    given = {draft["date"] for draft in row_of}
    others = [
        one for when, one in totals.items() if when not in given and one not in row_of and not copy.is_vanishing(one)
    ]
    doubt_totals(plan, [*others, *row_of], row_of)
