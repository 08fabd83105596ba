"""The mechanic's form for signing off a task."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.utils import timezone
from django.utils.http import urlencode

from fleet.models import Accomplishment, Role
from fleet.pages.forms import Form, aircraft_field, errors_on
from fleet.pages.search import typed
from fleet.web import catalogue, site
from fleet.web.access import requires
from fleet.web.sending import say_saved, sent_once, submit_form

KIND = catalogue.KIND_OF[Accomplishment]


class SignOffForm(Form):
    aircraft = aircraft_field(required=True)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in ("task", *KIND.own_fields):
            self.fields[name] = KIND.model_field(name).formfield()
        self.dress()


@requires(Role.MAINTENANCE)
@sent_once
def _sign_off(request: HttpRequest) -> HttpResponse:
    initial = {name: typed(request, name) for name in ("aircraft", "task")} | {"done_on": timezone.localdate()}
    form = SignOffForm(request.POST or None, initial=initial)
    if form.is_valid():
        with errors_on(form):
            done, is_new = submit_form(request, Accomplishment, form.cleaned_data)
            assert isinstance(done, Accomplishment)
            say_saved(request, is_new, f"Signed off: {done}. {done.get_result_display()}.")
            if done.result != Accomplishment.Result.NONE:
                return redirect(done)
            # A check has many tasks, so the form comes back for the aircraft's next one.
            return redirect(f"{reverse('accomplishment-add')}?{urlencode({'aircraft': str(done.aircraft)})}")
    context = {"form": form, "results": Accomplishment.Result.choices, "hints": site.PANELS["accomplishment-form"]}
    return render(request, "fleet/tasks/sign_off.html", context)


urlpatterns = [path("accomplishments/add/", _sign_off, name="accomplishment-add")]
