from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from fleet.models import Aircraft, Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.search import typed
from fleet.web.access import actor_of, requires
from fleet.web.versions import unchanged
from planning.checks.settings import PATTERN_FIELDS, SETTING_FIELDS, change_settings
from planning.models.work import PlanSettings


class PlanSettingsForm(Form):
    def __init__(self, data: Any, row: PlanSettings) -> None:
        super().__init__(data, about=row, initial=vars(row))
        for name in PATTERN_FIELDS if row.aircraft_type else SETTING_FIELDS:
            field: Any = PlanSettings._meta.get_field(name)
            self.fields[name] = field.formfield()
        self.dress()


@requires(Role.PLANNER)
def _settings(request: HttpRequest) -> HttpResponse:
    name = typed(request, "type")

    def stored() -> PlanSettings:
        return PlanSettings.objects.filter(aircraft_type=name).first() or PlanSettings(aircraft_type=name)

    form = PlanSettingsForm(request.POST or None, stored())
    if form.is_valid():
        with errors_on(form):
            with unchanged(request, stored):
                change_settings(name, form.cleaned_data, actor_of(request))
            messages.success(request, "The settings are saved. The next plan follows them.")
            return redirect("workplan")
    types = sorted({"", name, *Aircraft.objects.values_list("aircraft_type", flat=True)})
    return render(request, "planning/checks/settings.html", {"form": form, "types": types, "chosen": name})


urlpatterns = [path("plan/settings/", _settings, name="plan-settings")]
