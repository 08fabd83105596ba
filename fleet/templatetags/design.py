"""The tags from which every page's frame and small pictures are made."""

import secrets
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString
from lucide.templatetags.lucide import lucide

from fleet.templatetags.onwing import known

register = template.Library()


@register.simple_tag
def icon(name: str) -> SafeString:
    return _icon(str(name))


@cache
def _icon(name: str) -> SafeString:
    attributes: dict[str, Any] = {"class": "icon", "aria_hidden": "true"}
    return SafeString(lucide(name, **attributes))


@register.simple_tag(takes_context=True)
def form_key(context: template.Context) -> str:
    """See fleet.web.sending. A form that comes back with errors keeps its key."""
    key = context["request"].POST.get("form_key") or secrets.token_hex(16)
    return format_html('<input type="hidden" name="form_key" value="{}">', key)


@register.simple_block_tag
def captured(content: str) -> str:
    """Lets a page's title block be shown twice: in the browser's tab, and as the last breadcrumb."""
    return content


@register.filter
def sparkline(values: Sequence[Any] | None) -> str:
    """A line with no axes, drawn up from zero so that noise looks like noise. Unknown values are passed over."""
    points = [(place, value) for place, value in enumerate(values or ()) if known(value) is not None]
    if not values or len(points) < 2:
        return ""
    top = max(value for _, value in points) or 1
    across = [100 * place / (len(values) - 1) for place, _ in points]
    line = " ".join(f"{x:.0f},{20 - 20 * value / top:.1f}" for x, (_, value) in zip(across, points, strict=True))
    return format_html(
        '<svg class="sparkline" viewBox="0 0 100 20" preserveAspectRatio="none" aria-hidden="true">'
        '<polygon points="{}"/><polyline points="{}"/></svg>',
        f"{across[0]:.0f},20 {line} {across[-1]:.0f},20",
        line,
    )


@register.filter
def in_tab(panels: Sequence[Any], tab: str) -> list[Any]:
    return [panel for panel in panels if panel.tab == tab]


@register.filter
def filled(rows: Sequence[Mapping[str, Any]]) -> dict[str, bool]:
    """The keys for which any row has a value, so that a table can leave out its columns of dashes."""
    return {name: True for row in rows for name, value in row.items() if value not in (None, "") and value == value}
