"""Tells a form that is sent again from another form that says the same. onwing.receipts keeps the receipts.

Mark the view with `@sent_once`, put `{% form_key %}` into its form, and add the record with `submit_form`.
"""

from collections.abc import Mapping
from typing import Any

from django.contrib import messages
from django.http import HttpRequest

from fleet.models import Record
from fleet.verbs.by_name import submit
from fleet.web.access import View, actor_of

KEY = "form_key"


def sent_once(view: View) -> View:
    """The view must redirect exactly when it has stored its form. It runs under the writers' lock."""
    view.is_sent_once = True  # type: ignore[attr-defined]
    return view


def submit_form(request: HttpRequest, model: type[Record], values: Mapping[str, Any]) -> tuple[Record, bool]:
    """A form with a key gets this far only once. One without, as a script sends it, may be a retry."""
    return submit(model, values, actor_of(request), is_no_retry=bool(request.POST.get(KEY)))


def say_saved(request: HttpRequest, is_new: bool, words: str) -> None:
    if is_new:
        messages.success(request, words)
    else:
        messages.info(request, "That is on record already, so nothing was added.")
