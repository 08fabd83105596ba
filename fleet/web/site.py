"""Where page modules announce their menu entries, and the panels that they add to other apps' pages."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.http import HttpRequest

from fleet.models import Role
from fleet.web.access import has_role

SECTIONS = ("Records", "Reliability", "Planning")


@dataclass(frozen=True, order=True)
class _Link:
    order: int
    url_name: str
    label: str = ""
    role: str = Role.VIEWER


MENU: dict[str, set[_Link]] = defaultdict(set)
PANELS: dict[str, set[_Link]] = defaultdict(set)


def add_menu_entry(section: str, label: str, url_name: str, order: int, role: str = Role.VIEWER) -> None:
    MENU[section].add(_Link(order, url_name, label, role))


def add_panel(page: str, url_name: str, order: int) -> None:
    """Load a fragment into the detail page of a model, such as "part". Its URL takes the record's id."""
    PANELS[page].add(_Link(order, url_name))


def context(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", None)
    return {
        "menu": {name: [link for link in sorted(MENU[name]) if has_role(user, link.role)] for name in SECTIONS},
        "acts_as": {role: has_role(user, role) for role in Role.values},
        "simulated": settings.DEMO,
        "currency": settings.CURRENCY,
    }
