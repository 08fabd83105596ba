"""A cost in the list of parts, as a field that saves itself."""

from django.urls import reverse
from django.utils.html import format_html

from analytics.history.costs import COST_NAMES


def as_typed(value: float | str | None) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else f"{value:,.12g}"


def cost_cell(
    pk: int, number: str, name: str, value: float | str | None, default: float | None, fault: str = ""
) -> str:
    """The default shows through while the part has no figure of its own."""
    return format_html(
        '<span><input class="form-control form-control-sm cost ms-auto{invalid}" id="{name}-{pk}" name="{name}"'
        ' value="{value}" placeholder="{default}" inputmode="decimal" autocomplete="off" aria-label="{label}"'
        ' hx-post="{address}" hx-target="closest span" hx-swap="outerHTML">'
        '<span class="invalid-feedback" role="alert">{fault}</span></span>',
        invalid=" is-invalid" if fault else "",
        name=name,
        pk=pk,
        value=as_typed(value),
        default=as_typed(default),
        label=f"{number}: {COST_NAMES[name]}",
        address=reverse("part-cost", args=[pk]),
        fault=fault and f"Not saved. {fault}",
    )
