"""What differs between two runs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from analytics.models import Run
from fleet.common.wording import number, percent
from fleet.templatetags.onwing import shown

# A result's keys that hold sentences, or only what a chart is drawn from.
PASSED_OVER = {"headline", "warnings", "curve", "curves", "plot", "observed", "proposal", "note", "sentence"}
# And those that only a statistician would compare.
PASSED_OVER |= {"standard_errors", "log_likelihood", "fit_p_value", "departure"}
# The choice of records is compared with what was asked.
PASSED_OVER |= {"narrowing"}
SHARES = ("share", "chance", "risk bounds", "probability", "confidence")
PLAIN_NAMES = {
    "change": "Against today",
    "service": "Fleet",
    "preventive_cost": "Cost of a planned replacement",
    "corrective_cost": "Cost of a failure",
    "preventive_share": "Share replaced before failing",
    "reconciliation": "Removals a year",
    "tally": "Installations",
    "life": "fitted life",
    "by_age": "by age alone",
    # This only holds other values, and its name would say nothing.
    "parameters": "",
}


@dataclass(frozen=True)
class ComparedValue:
    label: str
    first: str
    second: str
    # From the first to the second, such as "+12%".
    change: str = ""

    @property
    def differs(self) -> bool:
        return self.first != self.second


def _plain_values(result: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    for key, value in result.items():
        names = (*above, PLAIN_NAMES.get(key, key.replace("_", " ")))
        if key in PASSED_OVER:
            continue
        if isinstance(value, dict):
            yield from _plain_values(value, names)
        elif value is not None and not (isinstance(value, list) and not _is_bounds(value)):
            *groups, own = [name for name in names if name] or [key]
            label = f"{own} ({', '.join(groups).lower()})" if groups else own
            yield label[:1].upper() + label[1:], value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_bounds(value: list[Any]) -> bool:
    return len(value) == 2 and all(end is None or _is_number(end) for end in value)


def _in_words(label: str, value: Any) -> str:
    if isinstance(value, list):
        return " to ".join("no limit" if end is None else _in_words(label, end) for end in value)
    if not _is_number(value):
        return shown(value)
    is_share = abs(value) <= 1 and any(word in label.lower() for word in SHARES)
    return percent(value, 1) if is_share else number(value)


def _side_by_side(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[ComparedValue]:
    rows = []
    for label in {**first, **second}:
        one, other = first.get(label), second.get(label)
        change = (
            f"{other / one - 1:+.0%}"
            if one and other and _is_number(one) and _is_number(other) and one * other > 0
            else ""
        )
        rows.append(ComparedValue(label, _in_words(label, one), _in_words(label, other), change))
    return rows


def settings_compared(first: Run, second: Run) -> list[ComparedValue]:
    def labelled(run: Run) -> dict[str, Any]:
        choices = (run.result or {}).get("narrowing", {}).get("choices")
        fields = run.analysis.parameters.base_fields
        return {
            str(field.label or name.replace("_", " ").capitalize()): run.parameters[name]
            for name, field in fields.items()
            if run.parameters.get(name) not in (None, "")
        } | {"Records used": " ".join(choices) if choices else "All", "OnWing version": run.version}

    return _side_by_side(labelled(first), labelled(second))


def figures_compared(first: Run, second: Run) -> list[ComparedValue]:
    return _side_by_side(dict(_plain_values(first.result or {})), dict(_plain_values(second.result or {})))
