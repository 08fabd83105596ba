"""What a page hears when it polls a background job."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django_htmx.http import HttpResponseClientRefresh

from fleet.models.jobs import Job


def progress_or_reload(request: HttpRequest, job: Job) -> HttpResponse:
    return render(request, "includes/progress.html", {"job": job}) if job.active else HttpResponseClientRefresh()
