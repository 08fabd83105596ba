"""Keeps each person's chosen columns and saved filters."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import NoReverseMatch, path, reverse
from django.views.decorators.http import require_POST

from fleet.models import ColumnChoice, Role, SavedFilter
from fleet.web.access import requires, user_of

MOST_COLUMNS = 60


class ListForm(forms.Form):
    """Says which list it was sent from, and how that was filtered."""

    page = forms.RegexField(r"^[\w-]+$", max_length=60)
    query = forms.CharField(max_length=2000, required=False)

    def clean_page(self) -> str:
        try:
            reverse(self.cleaned_data["page"])
        except NoReverseMatch as error:
            raise forms.ValidationError("There is no such list.") from error
        return self.cleaned_data["page"]

    def back(self) -> HttpResponse:
        address = reverse(self.cleaned_data.get("page", "overview"))
        return redirect(f"{address}?{query}" if (query := self.cleaned_data.get("query")) else address)


class FilterNameForm(ListForm):
    name = forms.CharField(max_length=40)


@requires(Role.VIEWER)
@require_POST
def _choose_columns(request: HttpRequest) -> HttpResponse:
    form = ListForm(request.POST)
    if form.is_valid():
        offered = [] if "reset" in request.POST else request.POST.getlist("offered")[:MOST_COLUMNS]
        shown = {name[:100]: name in request.POST.getlist("shown") for name in offered}
        ColumnChoice.objects.update_or_create({"shown": shown}, user=user_of(request), page=form.cleaned_data["page"])
    return form.back()


@requires(Role.VIEWER)
@require_POST
def _keep_filter(request: HttpRequest) -> HttpResponse:
    form = FilterNameForm(request.POST)
    if not form.is_valid():
        messages.error(request, "The filter is not saved. Give it a name of 40 characters at most.")
        return form.back()
    which = {"user": user_of(request), "page": form.cleaned_data["page"], "name": form.cleaned_data["name"]}
    if "forget" in request.POST:
        SavedFilter.objects.filter(**which).delete()
    else:
        SavedFilter.objects.update_or_create({"query": form.cleaned_data["query"]}, **which)
    return form.back()


urlpatterns = [
    path("lists/columns/", _choose_columns, name="list-columns"),
    path("lists/filters/", _keep_filter, name="list-filters"),
]
