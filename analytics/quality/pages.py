from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db.models import Count, Sum
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from analytics.derived.polling import polled
from analytics.models.quality import QualityDecision
from analytics.quality import checks, decisions
from fleet.common.wording import counted
from fleet.models import Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.listing import PAGE_ROWS
from fleet.pages.search import typed
from fleet.records.names import (
    notes_on_unknown_names,
    present_number,
)
from fleet.web import exports, site
from fleet.web.access import actor_of, requires, user_of

PARTS_NAMED = 8


class GroupDecisionForm(Form):
    check = forms.ChoiceField(choices=[(name, name) for name in checks.CHECK_NAMED], widget=forms.HiddenInput)
    part = forms.CharField(required=False, widget=forms.HiddenInput)
    count = forms.IntegerField(widget=forms.HiddenInput)
    action = forms.ChoiceField(choices=QualityDecision.Action.choices, widget=forms.HiddenInput)
    reason = forms.CharField(
        max_length=2000, help_text="It goes into the history.", error_messages={"required": "Give a reason."}
    )


@requires(Role.VIEWER)
def quality_page(request: HttpRequest) -> HttpResponseBase:
    number = present_number(typed(request, "part"))
    job = checks.catch_up()
    if reply := polled(request, job):
        return reply
    groups = checks.groups(number, user_of(request))
    group = next((group for group in groups if group.check.name == typed(request, "check")), groups[0])
    ranked = checks.flaws(number, user_of(request)).select_related("part").order_by("-weight", "pk")
    flaws = ranked.filter(check_name=group.check.name)
    if (file_type := typed(request, "export")) in exports.FORMATS:
        rows = flaws.values_list("record_type", "record_id", "record", "problem", "part__number")
        headers = ["kind", "id", "record", "problem", "part"]
        return exports.download(f"quality-{group.check.name}", file_type, headers, rows)
    by_part = flaws.exclude(part=None).values_list("part__number").annotate(Count("pk"), total=Sum("weight"))
    decided = QualityDecision.objects.select_related("part", "created_by", "undone_by").order_by("-pk")[:PAGE_ROWS]
    context = {
        "groups": [(each, ranked.filter(check_name=each.check.name).first()) for each in groups if each.size],
        "group": group,
        "check": group.check,
        "part": number,
        "warnings": notes_on_unknown_names(part=number),
        "parts": [] if number else by_part.order_by("-total", "part__number")[:PARTS_NAMED],
        "page": Paginator(flaws, PAGE_ROWS).get_page(request.GET.get("page")),
        "behind": job,
        "form": GroupDecisionForm(),
        "decisions": [(decision, checks.CHECK_NAMED[decision.check_name]) for decision in decided],
    }
    return render(request, "analytics/quality/list.html", context)


@requires(Role.RELIABILITY)
@require_POST
def _decide(request: HttpRequest) -> HttpResponseBase:
    form = GroupDecisionForm(request.POST)
    if form.is_valid():
        with errors_on(form):
            asked = form.cleaned_data
            scope = {"number": present_number(asked["part"]), "count": asked["count"]}
            decision = decisions.decide(asked["check"], asked["action"], asked["reason"], actor_of(request), **scope)
            messages.success(request, f"{decision.get_action_display()}: {counted(decision.count, 'record')}.")
            return redirect(reverse("quality", query={"part": decision.part.number} if decision.part else None))
    for problem in (text for texts in form.errors.values() for text in texts):
        messages.error(request, str(problem))
    return redirect(reverse("quality", query={name: request.POST.get(name, "") for name in ("check", "part")}))


@requires(Role.RELIABILITY)
@require_POST
def _undo(request: HttpRequest, pk: int) -> HttpResponse:
    try:
        decision = decisions.undo(get_object_or_404(QualityDecision, pk=pk), actor_of(request))
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    else:
        messages.success(request, f"Undone for {counted(decision.count, 'record')}.")
    return redirect("quality")


urlpatterns = [
    path("quality/", quality_page, name="quality"),
    path("quality/decide/", _decide, name="quality-decide"),
    path("quality/decisions/<int:pk>/undo/", _undo, name="quality-undo"),
]
site.add_menu_entry("Records", "Data quality", "quality", 60)
