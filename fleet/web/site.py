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
MAIN_PAGES = ("part-list", "aircraft-list", "removal-list", "defect-list")
# A mechanic's menu has only these. Search and links still lead to the rest.
MECHANICS_PAGES = (*MAIN_PAGES, "due-list")
# A section that a drop-in adds is folded away until one of its pages is open.
OPEN_SECTIONS = SECTIONS
# Lucide's icons, by the first word of a page's URL name.
ICONS = {
    "aircraft": "plane",
    "alert": "bell",
    "defect": "notebook-pen",
    "due": "calendar-clock",
    "forecast": "trending-up",
    "import": "upload",
    "part": "cog",
    "programme": "gauge",
    "quality": "badge-check",
    "recommendation": "clipboard-check",
    "removal": "arrow-up-from-line",
    "report": "file-text",
    "shops": "factory",
    "task": "list-checks",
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

    @property
    def address(self) -> str:
        return reverse(self.url_name)


# It is at the foot of the menu, under the user's name.
ACCOUNT = _Link(0, "account", "Your account")
MENU: dict[str, set[_Link]] = defaultdict(set)
TABS: dict[str, set[_Link]] = defaultdict(set)
PANELS: dict[str, set[_Link]] = defaultdict(set)
LISTS: dict[str, Callable[[HttpRequest], HttpResponseBase]] = {}


def add_menu_entry(section: str, label: str, url_name: str, order: int, role: str = Role.VIEWER) -> None:
    MENU[section].add(_Link(order, url_name, label, role))


def add_tab(entry: str, label: str, url_name: str, order: int, role: str = Role.VIEWER) -> None:
    """Put a page beside that of a menu entry, which is given by its URL name.

    The entry's own page is the first tab. Add that too if its tab is to have another label than the entry.
    """
    TABS[entry].add(_Link(order, url_name, label, role))


def add_panel(page: str, url_name: str, order: int, tab: str = "") -> None:
    """Load a fragment into the detail page of a model, such as "part". Its URL takes the record's id.

    `tab` is one that the page's template names, or "lead" for the place above the tabs.
    """
    PANELS[page].add(_Link(order, url_name, tab=tab))


def replace_list(page: str, view: Callable[[HttpRequest], HttpResponseBase]) -> None:
    """Serve the list of a model, such as "part", from an app that knows more about it."""
    LISTS[page] = view


def _entries_for(user: Any) -> dict[str, list[_Link]]:
    sections = dict.fromkeys([*SECTIONS, *MENU])
    return {name: [link for link in sorted(MENU[name]) if has_role(user, link.role)] for name in sections}


def _tabs_of(entry: _Link, user: Any) -> list[_Link]:
    tabs = {link.url_name: link for link in (entry, *sorted(TABS[entry.url_name]))}
    return [link for link in tabs.values() if has_role(user, link.role)]


def pages_for(user: Any) -> list[tuple[_Link, _Link]]:
    """Every page that the user's role may open from the menu or a tab, each with the entry that it is under."""
    entries = [ACCOUNT, *(entry for section in _entries_for(user).values() for entry in section)]
    return [(tab, entry) for entry in entries for tab in _tabs_of(entry, user)]


def _place_of(request: HttpRequest, user: Any) -> dict[str, Any]:
    """The page with the longest address that begins this one, its menu entry, and the tabs if it is that very page."""
    pages = {tab.address: (tab, entry) for tab, entry in pages_for(user)}
    if not (address := max(filter(request.path.startswith, pages), key=len, default="")):
        return {}
    tab, entry = pages[address]
    return {"menu_tab": tab, "menu_entry": entry, "page_tabs": _tabs_of(entry, user) if address == request.path else []}


def context(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", None)
    menu = _entries_for(user)
    links = {link.url_name: link for section in menu.values() for link in section}
    main_pages: tuple[str, ...] = MAIN_PAGES
    is_mechanic = getattr(user, "role", None) == Role.MAINTENANCE
    if is_mechanic:
        main_pages = MECHANICS_PAGES
        menu = {name: section for name, section in menu.items() if name not in SECTIONS}
    return {
        "menu": {name: [link for link in section if link.url_name not in main_pages] for name, section in menu.items()},
        "main_pages": [links[name] for name in main_pages if name in links],
        "open_sections": OPEN_SECTIONS,
        "home_label": "Today" if is_mechanic else "Home",
        **_place_of(request, user),
        "acts_as": {role: has_role(user, role) for role in Role.values},
        "simulated": settings.DEMO,
        "currency": settings.CURRENCY,
    }
