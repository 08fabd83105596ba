"""A month's key figures, and what has changed since the last report was issued, and why."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from django.db.models import Count, Q

from analytics.dispatch.figures import DispatchFigures
from analytics.models.programme import Level, ProgrammeRefresh, ProgrammeRules, Report, TypedLevel
from analytics.programme.figures import Figures, group_title
from analytics.programme.months import last_day, month_of
from analytics.programme.periods import LogPeriod, Period
from analytics.reports import revisions
from analytics.reports.revisions import MOST_NAMED
from fleet.common.errors import InputError
from fleet.common.wording import counted
from fleet.models import Change, Defect, Interruption, Removal, Utilisation

KEY_FIGURES = {
    "hours": "Flight hours",
    "departures": "Departures",
    "dispatch_reliability": "Dispatch reliability (%)",
    "interruptions": "Delays and cancellations",
    "defects": "Defects",
    "pilot": "Pilot reports",
    "unscheduled": "Unscheduled removals",
}
DATED: dict[Any, str] = {
    Removal: "removed_on",
    Defect: "reported_on",
    Interruption: "occurred_on",
    Utilisation: "date",
}
Key = dict[str, float]


def key_figures(stored: ProgrammeRefresh, month: date) -> Key:
    """Of one month. Those with no records behind them are left out."""
    found: dict[str, Any] = {}
    with suppress(InputError):
        row = DispatchFigures(Level.FLEET, LogPeriod.ending(stored, month, 1)).rows([0])[0]
        found |= {name: row[name] for name in ("hours", "departures", "dispatch_reliability")}
        found |= {name: row[name] for name in ("interruptions", "defects") if row[name] or row[f"{name}_rate"] == 0}
        found["pilot"] = row["pilot"] or None
    with suppress(InputError):
        removals = Figures(Level.FLEET, Period.ending(stored, month, 1))
        found["unscheduled"] = removals.rows([0])[0]["unscheduled"] if removals.about else None
    return {name: found[name] for name in KEY_FIGURES if found.get(name) is not None}


def in_words(name: str, value: float | None) -> str:
    if value is None:
        return "—"
    return f"{value:.2f}" if name == "dispatch_reliability" else f"{value:,.0f}"


def last_issue(month: date) -> Report | None:
    """An earlier revision of the month's report, or else the latest of an earlier month."""
    return Report.objects.filter(month__lte=month).defer("parts").order_by("-month", "-revision").first()


def _issued_figures(report: Report) -> Key:
    content = report.content
    # The first release's reports have only removals.
    return content["key"] if "key" in content else {"unscheduled": content["fleet"]["periods"][0]["unscheduled"]}


def changes_since(
    earlier: Report, stored: ProgrammeRefresh, month: date, key: Key, content: revisions.Content
) -> list[str]:
    """`content` is the whole of the new report, as it would be stored."""
    if earlier.month == month:
        found = [*_restatements(earlier, key), *revisions.section_changes(earlier.content, content)]
        found += revisions.repeat_changes(earlier.content, content)
    else:
        restated = key_figures(stored, earlier.month)
        found = [*_restatements(earlier, restated), *_movements(stored, earlier.month, month, restated, key)]
    found += [*revisions.alert_changes(earlier.content, content), *_rule_changes(earlier)]
    return found or ["Nothing has changed." if earlier.month == month else "No key figure or alert has changed."]


def _restatements(earlier: Report, now: Key) -> Iterator[str]:
    moved = [
        f"{KEY_FIGURES[name].lower()} from {in_words(name, then)} to {in_words(name, now.get(name))}"
        for name, then in _issued_figures(earlier).items()
        if in_words(name, then) != in_words(name, now.get(name))
    ]
    causes = "; ".join(_record_changes(earlier))
    if moved:
        why = causes or "records of other months, an aircraft's details or the settings have changed"
        yield f"{earlier.month:%B %Y} is restated: {'; '.join(moved)}. Since it was issued, {why}."
    elif causes:
        yield f"The key figures of {earlier.month:%B %Y} stand as issued. Since then, {causes}."


def _record_changes(earlier: Report) -> Iterator[str]:
    """What has been done since the report to the records of its month."""
    since = earlier.issued_at
    days = earlier.month, last_day(month_of(earlier.month))
    for model, dated in DATED.items():
        changed = model.with_voided.filter(updated_at__gt=since, **{f"{dated}__range": days})
        noun = "utilisation total" if model is Utilisation else model._meta.verbose_name
        old = Q(created_at__lte=since)
        steps = {
            "added": ~old & Q(voided_at=None),
            "edited": old & Q(voided_at=None),
            "voided": old & ~Q(voided_at=None),
        }
        counts = changed.aggregate(**{step: Count("pk", filter=which) for step, which in steps.items()})
        for step, which in steps.items():
            if count := counts[step]:
                why = "" if step == "added" else _reasons(changed.filter(which), since)
                yield f"{counted(count, noun)} {'was' if count == 1 else 'were'} {step}{why}"


def _reasons(records: Any, since: Any) -> str:
    changes = Change.objects.filter(
        record_type=records.model._meta.label_lower, record_id__in=records.values("pk"), at__gt=since
    )
    commonest = Counter(changes.exclude(reason="").values_list("reason", flat=True)).most_common(MOST_NAMED)
    return f" ({', '.join(f'“{reason}”' for reason, _ in commonest)})" if commonest else ""


def _counts_by_cause(stored: ProgrammeRefresh, month: date, name: str) -> dict[str, float]:
    if name == "unscheduled":
        parts = Figures(Level.PART, Period.ending(stored, month, 1))
        return {f"P/N {row['name']}": count for row, count in zip(parts.about, parts.sums[name], strict=True)}
    chapters = DispatchFigures(Level.ATA, LogPeriod.ending(stored, month, 1))
    return {group_title(Level.ATA, one): count for one, count in zip(chapters.names, chapters.sums[name], strict=True)}


def _movements(stored: ProgrammeRefresh, before: date, month: date, then: Key, now: Key) -> Iterator[str]:
    """Each count against the earlier month's, with the chapters or parts that moved it most."""
    both = then.keys() & now.keys()
    for name in ("hours", "dispatch_reliability", "interruptions", "defects", "unscheduled"):
        if name not in both or in_words(name, then[name]) == in_words(name, now[name]):
            continue
        rose = now[name] > then[name]
        sentence = (
            f"{KEY_FIGURES[name]} {'rose' if rose else 'fell'} from {in_words(name, then[name])} in {before:%B} to"
            f" {in_words(name, now[name])}."
        )
        if name not in ("hours", "dispatch_reliability"):
            old, new = (_counts_by_cause(stored, one, name) for one in (before, month))
            moves = sorted(((new[cause] - old[cause], cause) for cause in new.keys() & old.keys()), reverse=rose)
            named = [f"{cause} ({move:+,.0f})" for move, cause in moves[:MOST_NAMED] if move and (move > 0) == rose]
            sentence += f" The largest {'rises' if rose else 'falls'}: {', '.join(named)}."
        yield sentence


def _rule_changes(earlier: Report) -> Iterator[str]:
    rules = ProgrammeRules.in_force()
    for name, then in earlier.content["rules"].items():
        if (now := getattr(rules, name, then)) != then:
            label = ProgrammeRules._meta.get_field(name).verbose_name  # type: ignore[union-attr]
            yield f"The setting “{label}” was changed from {then} to {now}."
    if typed := TypedLevel.objects.filter(set_at__gt=earlier.issued_at).count():
        yield f"{counted(typed, 'typed alert level')} {'was' if typed == 1 else 'were'} set, reviewed or withdrawn."


def summary_of(stored: ProgrammeRefresh, month: date, key: Key) -> list[dict[str, Any]]:
    """Each key figure beside the month before's."""
    before = key_figures(stored, (month - timedelta(days=1)).replace(day=1))
    return [
        {"label": KEY_FIGURES[name], "value": value, "before": before.get(name)}
        | {"shown": in_words(name, value), "shown_before": in_words(name, before.get(name))}
        for name, value in key.items()
    ]
