"""Where page modules announce their menu entries, and the panels that they add to other apps' pages."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse

from fleet.models import Role
from fleet.web.access import has_role

SECTIONS = ("Reliability", "Planning", "Records")
# These head the menu, whatever their section.
MAIN_PAGES = ("part-list", "aircraft-list", "removal-list", "import-list")
# The other sections are folded away until one of their pages is open.
OPEN_SECTIONS = ("Reliability", "Planning")
# Lucide's icons, by the first word of a page's URL name.
ICONS = {
    "accomplishment": "clipboard-check",
    "aircraft": "plane",
    "alert": "bell",
    "claim": "receipt",
    "component": "box",
    "coverage": "calendar-range",
    "default": "coins",
    "defect": "notebook-pen",
    "dispatch": "plane-takeoff",
    "due": "calendar-clock",
    "finding": "microscope",
    "forecast": "trending-up",
    "import": "upload",
    "inspection": "ruler",
    "installation": "arrow-down-to-line",
    "interruption": "timer",
    "limit": "octagon-alert",
    "modification": "git-branch",
    "part": "cog",
    "prediction": "activity",
    "programme": "gauge",
    "quality": "list-checks",
    "recommendation": "clipboard-check",
    "removal": "arrow-up-from-line",
    "repair": "wrench",
    "repeat": "repeat",
    "report": "file-text",
    "run": "history",
    "shops": "factory",
    "stock": "warehouse",
    "task": "list-checks",
    "utilisation": "clock",
    "workbench": "flask-conical",
}


@dataclass(frozen=True, order=True)
class _Link:
    order: int
    url_name: str
    label: str = ""
    role: str = Role.VIEWER
    tab: str = ""

    @property
    def icon(self) -> str:
        return ICONS.get(self.url_name.partition("-")[0], "table-2")


MENU: dict[str, set[_Link]] = defaultdict(set)
PANELS: dict[str, set[_Link]] = defaultdict(set)
LISTS: dict[str, Callable[[HttpRequest], HttpResponseBase]] = {}


def add_menu_entry(section: str, label: str, url_name: str, order: int, role: str = Role.VIEWER) -> None:
    MENU[section].add(_Link(order, url_name, label, role))


def add_panel(page: str, url_name: str, order: int, tab: str = "") -> None:
    """Load a fragment into the detail page of a model, such as "part". Its URL takes the record's id.

    `tab` is one that the page's template names, or "lead" for the place above the tabs.
    """
    PANELS[page].add(_Link(order, url_name, tab=tab))


def replace_list(page: str, view: Callable[[HttpRequest], HttpResponseBase]) -> None:
    """Serve the list of a model, such as "part", from an app that knows more about it."""
    LISTS[page] = view


def _entry_above(path: str, links: list[_Link]) -> _Link | None:
    """The menu entry with the longest address that begins this one."""
    addresses = {reverse(link.url_name): link for link in links}
    return addresses.get(max(filter(path.startswith, addresses), key=len, default=""))


def context(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", None)
    sections = dict.fromkeys([*SECTIONS, *MENU])
    menu = {name: [link for link in sorted(MENU[name]) if has_role(user, link.role)] for name in sections}
    links = {link.url_name: link for section in menu.values() for link in section}
    return {
        "menu": {name: [link for link in menu[name] if link.url_name not in MAIN_PAGES] for name in sections},
        "main_pages": [links[name] for name in MAIN_PAGES if name in links],
        "open_sections": OPEN_SECTIONS,
        "menu_entry": _entry_above(request.path, list(links.values())),
        "acts_as": {role: has_role(user, role) for role in Role.values},
        "simulated": settings.DEMO,
        "currency": settings.CURRENCY,
    }
