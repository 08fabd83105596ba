"""Stores a form once, however often it is sent, and tells the browser what became of it.

static/onwing/outbox.js and drafts.js are the browser's side of this.
"""

import hashlib
from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, JsonResponse
from django.urls import reverse
from django.utils.deprecation import MiddlewareMixin

from fleet.storage import ledger
from fleet.web.sending import KEY
from onwing.models import Receipt

# The browser keeps what was typed into a form until it finds this cookie.
RECEIVED_COOKIE = "onwing_received"
# These differ between two sendings of the same entry.
INCIDENTAL = ("csrfmiddlewaretoken", "it_is_right")
SAVED_ALREADY = "This form was saved already, so nothing was added."


def _digest(request: HttpRequest) -> str:
    """The values count too, so that going back to a form and typing something else makes another entry."""
    values = [(name, sent) for name, sent in sorted(request.POST.lists()) if name not in INCIDENTAL]
    return hashlib.sha256(repr([request.user.pk, request.path, values]).encode()).hexdigest()


def _store_once(request: HttpRequest, view: Callable[[], HttpResponse]) -> HttpResponse:
    digest = _digest(request)
    with ledger.writing():
        if receipt := Receipt.objects.filter(pk=digest).first():
            messages.info(request, SAVED_ALREADY)
            transaction.set_rollback(True)
            return HttpResponseRedirect(receipt.address)
        response = view()
        if isinstance(response, HttpResponseRedirect):
            Receipt.objects.create(digest=digest, address=response.url)
        else:
            transaction.set_rollback(True)
        return response


def _take_messages(request: HttpRequest) -> str:
    return " ".join(map(str, messages.get_messages(request)))


class ReceiptMiddleware(MiddlewareMixin):
    """It calls the view itself, so it must come after every other middleware that looks at views."""

    def process_view(self, request: HttpRequest, view: Any, args: Any, kwargs: Any) -> HttpResponse | None:
        if not (request.method == "POST" and getattr(view, "is_sent_once", False) and request.POST.get(KEY)):
            return None
        author = request.headers.get("Outbox-Author")
        if author and author != str(request.user.pk):
            # Somebody else has signed in on that phone since, and must not be named as the author.
            return HttpResponse(status=HTTPStatus.UNAUTHORIZED)
        try:
            response = _store_once(request, partial(view, request, *args, **kwargs))
        except Exception:
            # The view may have said "saved" before the transaction failed.
            _take_messages(request)
            raise
        if author and isinstance(response, HttpResponseRedirect):
            # An entry that is sent from another page is not followed to its own, where the message would be shown.
            said = _take_messages(request) if "Outbox-Late" in request.headers else ""
            return JsonResponse({"address": response.url, "said": said})
        return response

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if request.method != "POST" or "text/html" not in request.headers.get("Accept", ""):
            return response
        # Signing in again is a form too, and must not pass for the one that met the expired sign-in.
        is_signed_in = request.user.is_authenticated and request.path != reverse("login")
        if is_signed_in and response.status_code < HTTPStatus.BAD_REQUEST:
            response.set_cookie(RECEIVED_COOKIE, "1", samesite="Lax", secure=request.is_secure())
        return response
