"""For pages that show a digest. They include parts/behind.html, which asks again until the worker is done."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django_htmx.http import HttpResponseClientRefresh

from analytics.models.digests import DigestRefresh


def polled(request: HttpRequest, job: DigestRefresh | None) -> HttpResponse | None:
    if not getattr(request, "htmx", False):
        return None
    return render(request, "includes/stale.html", {"behind": job}) if job else HttpResponseClientRefresh()
