from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from fleet.web.access import public


@public
def _progress(request: HttpRequest) -> HttpResponse:
    """It never reloads the page, on which somebody may be filling in a form."""
    return render(request, "onwing/demo/progress.html")


urlpatterns = [path("demo/progress/", _progress, name="demo-progress")]
