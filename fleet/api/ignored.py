"""Tells a client which of its query parameters meant nothing, so that a mistyped filter does not pass unnoticed."""

from functools import cache
from typing import Any
from urllib.parse import quote

from django.http import HttpRequest, HttpResponseBase
from django.urls import path
from django.utils.deprecation import MiddlewareMixin
from drf_spectacular.generators import SchemaGenerator
from rest_framework.settings import api_settings

from fleet.api.paging import IGNORED

HEADER = "Ignored-Parameters"
# Proxies refuse long headers.
MOST_NAMES = 20
LONGEST_NAME = 60


@cache
def _known(view: Any, method: str) -> frozenset[str]:
    """The schema is the one list of what each route takes."""
    paths = SchemaGenerator(patterns=[path("api/v1/route/", view)]).get_schema(public=True)["paths"]
    operation = paths.get("/api/v1/route/", {}).get("get" if method == "head" else method, {})
    names = {parameter["name"] for parameter in operation.get("parameters", ()) if parameter["in"] == "query"}
    return frozenset({*names, api_settings.URL_FORMAT_OVERRIDE})


def _ignored(request: HttpRequest, response: HttpResponseBase) -> list[str]:
    view = request.resolver_match and request.resolver_match.func
    if response.status_code >= 300 or not hasattr(view, "actions"):
        return []
    unknown = [name for name in request.GET if name not in _known(view, str(request.method).lower())]
    return [name[:LONGEST_NAME] for name in unknown[:MOST_NAMES]]


class IgnoredParametersMiddleware(MiddlewareMixin):
    def process_template_response(self, request: HttpRequest, response: Any) -> Any:
        if isinstance(getattr(response, "data", None), dict) and (names := _ignored(request, response)):
            response.data = {IGNORED: names, **response.data}
        return response

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        """A plain list or a file has no other place for them."""
        if names := _ignored(request, response):
            response[HEADER] = ", ".join(quote(name, safe="", errors="replace") for name in names)
        return response
