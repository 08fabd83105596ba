"""Alert levels that the office has typed, and their yearly review."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.utils import timezone

from analytics.models.programme import ProgrammeRules, TypedLevel
from analytics.programme import levels
from fleet.models import Role
from fleet.pages.forms import Form, errors_on
from fleet.web.access import requires, user_of

FIELDS = ("measure", "level", "name", "value", "unit")


class LevelForm(Form):
    review_on = forms.DateField(required=False, help_text="Leave blank for a year from today.")

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.POST if request.method == "POST" else None, initial=request.GET.dict())
        self.fields = forms.fields_for_model(TypedLevel, FIELDS) | self.fields
        self.dress()


@requires(Role.VIEWER)
def _levels(request: HttpRequest) -> HttpResponse:
    context = {
        "rule": levels.rule_in_words(ProgrammeRules.in_force()),
        "levels": [
            (one, levels.per_of(one.measure, one.unit)) for one in levels.levels_in_force().order_by("review_on")
        ],
        "today": timezone.localdate(),
    }
    return render(request, "analytics/programme/levels.html", context)


@requires(Role.RELIABILITY)
def _set_level(request: HttpRequest) -> HttpResponse:
    form = LevelForm(request)
    if form.is_valid():
        with errors_on(form):
            levels.set_level(**form.cleaned_data, user=user_of(request))
            messages.success(request, "Saved.")
            return redirect("programme-levels")
    return render(request, "form.html", {"title": "Type an alert level", "form": form, "button": "Save"})


urlpatterns = [
    path("programme/levels/", _levels, name="programme-levels"),
    path("programme/levels/set/", _set_level, name="programme-set-level"),
]
