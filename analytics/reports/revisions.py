"""What differs between a report and the one issued before it, beyond the key figures."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from fleet.common.wording import counted

Content = Mapping[str, Any]
MOST_NAMED = 3
# What is said when one of these fields of an alert differs.
ALERT_FIELDS = {
    "corrective_action": "with a new or changed corrective action",
    "action_on": "with another date for its action",
    "owner": "with another owner",
    "due_on": "with another due date",
}
# Within one month these change only if the records do, while from month to month they are bound to.
REVISED_ALERT_FIELDS = {"headline": "with other evidence", "outcome": "with another outcome of its action"}
SECTIONS = {
    "summary": "the summary",
    "statistics": "fleet statistics",
    "log": "the trend of dispatch and defects",
    "dispatch_tables": "the tables of dispatch",
    "defect_tables": "defects by chapter",
    "fleet": "the trend of removals",
    "tables": "the tables of components",
    "task_tables": "inspection tasks",
}


def _named(noun: str, what: str, names: list[str]) -> Iterator[str]:
    if names:
        others = ", and others" if len(names) > MOST_NAMED else ""
        yield f"{counted(len(names), noun)} {what}: {'; '.join(names[:MOST_NAMED])}{others}."


def alert_changes(then: Content, now: Content) -> Iterator[str]:
    is_revision = then["month"] == now["month"]
    old, new = ({alert["id"]: alert for alert in content["alerts"]} for content in (then, now))
    kept = [(old[pk], alert) for pk, alert in new.items() if pk in old]
    yield from _named("alert", "opened", [alert["subject"] for pk, alert in new.items() if pk not in old])
    # One that was closed already drops out of a later month's report as a matter of course.
    gone = [one for pk, one in old.items() if pk not in new and (is_revision or one["status"] != "Closed")]
    yield from _named("alert", "no longer listed", [alert["subject"] for alert in gone])
    for status, words in (("Acknowledged", "acknowledged"), ("Closed", "closed")):
        yield from _named(
            "alert", words, [one["subject"] for was, one in kept if was["status"] != one["status"] == status]
        )
    for name, words in (ALERT_FIELDS | (REVISED_ALERT_FIELDS if is_revision else {})).items():
        # The first release's reports lack some fields, and a first action has a first date.
        known = [(was, one) for was, one in kept if name in was and (was[name] or name != "action_on")]
        yield from _named("alert", words, [one["subject"] for was, one in known if was[name] != one[name]])


def repeat_changes(then: Content, now: Content) -> Iterator[str]:
    """Only for two revisions of one month."""
    old, new = (
        {(one["aircraft"], one["text"], one["first_on"]): one for one in content.get("repeats", ())}
        for content in (then, now)
    )
    steps = {
        "added": [key for key in new if key not in old],
        "dismissed, split or no longer found": [key for key in old if key not in new],
        "with other reports or another status": [key for key in new if old.get(key, new[key]) != new[key]],
    }
    for words, keys in steps.items():
        yield from _named("repeat defect", words, [f"{aircraft}, “{text}”" for aircraft, text, _ in keys])


def section_changes(then: Content, now: Content) -> Iterator[str]:
    """Only for two revisions of one month."""
    if titles := [title for name, title in SECTIONS.items() if _differs(then.get(name) or None, now.get(name) or None)]:
        yield f"Figures differ in: {'; '.join(titles)}."


def _differs(then: Any, now: Any) -> bool:
    if isinstance(then, dict) and isinstance(now, dict):
        # A part's service summary is of today, and is not printed. A later release may add keys.
        return any(_differs(then[key], now[key]) for key in (then.keys() & now.keys()) - {"service"})
    if isinstance(then, list) and isinstance(now, list):
        return len(then) != len(now) or any(map(_differs, then, now))
    if isinstance(then, float) and isinstance(now, float):
        # Sums that are added up in another order differ in their last digits.
        return not math.isclose(then, now, rel_tol=1e-9, abs_tol=1e-9)
    return then != now
