"""A part's rules with their history, ending one, and recording a stage of an approval."""

from django import forms
from django.contrib import messages
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.utils import timezone

from fleet.models import Role
from fleet.pages.forms import Form, ReasonForm, errors_on
from fleet.pages.records import form_page
from fleet.verbs.notes import MAX_FILE_BYTES
from fleet.web import site
from fleet.web.access import actor_of, requires
from planning import review
from planning.models.rules import ApprovalStage, PolicyRule
from planning.review.enactment import begin_due_rules


class StageForm(Form):
    outcome = forms.ChoiceField(choices=ApprovalStage.Outcome.choices, label="Answer")
    decided_on = forms.DateField(label="Given on", initial=timezone.localdate)
    reference = forms.CharField(max_length=100, help_text="Of the minutes or the letter.")
    file = forms.FileField(required=False, label="Attachment")

    def clean_file(self) -> tuple[str, bytes] | None:
        upload = self.cleaned_data["file"]
        return (upload.name, upload.read(MAX_FILE_BYTES + 1)) if upload else None


@requires(Role.VIEWER)
def _rules_panel(request: HttpRequest, pk: int) -> HttpResponse:
    begin_due_rules()
    rules = PolicyRule.objects.filter(part=pk).select_related("part", "decided_by", "ended_by", "recommendation")
    return render(
        request, "planning/change/rules.html", {"rules": rules.order_by(F("ended_at").desc(nulls_first=True), "-pk")}
    )


@requires(Role.RELIABILITY)
def _rule_decision(request: HttpRequest, pk: int, ends: bool) -> HttpResponse:
    rule = get_object_or_404(PolicyRule, pk=pk)
    form = ReasonForm(request.POST or None)
    if form.is_valid():
        with errors_on(form):
            (review.end_rule if ends else review.clear_flag)(rule, actor_of(request), form.cleaned_data["reason"])
            messages.success(request, "The rule has ended." if ends else "The flag is cleared.")
            return redirect(rule.subject)
    if not ends:
        return form_page(
            request, f"{rule.subject}: clear the flag on “{rule}”", form, "Clear it", lead=rule.flag, back=rule
        )
    lead = "Nothing more falls due under it. The part's other rules and its mandatory limits stand."
    if rule.task_id:
        lead = "If it lengthened the task's interval, the one before comes back. A shortened interval stays."
    elif rule.subject.safety_critical and rule.began_at:
        lead = f"This part is safety-critical. Give the authority's reference in your reason. {lead}"
    return form_page(request, f"{rule.subject}: end “{rule}”", form, "End the rule", lead=lead, back=rule, danger=True)


@requires(Role.RELIABILITY)
def _stage(request: HttpRequest, pk: int) -> HttpResponse:
    stage = get_object_or_404(ApprovalStage, pk=pk)
    approval = stage.rule.recommendation
    assert approval
    form = StageForm(request.POST or None, request.FILES or None)
    if form.is_valid():
        with errors_on(form):
            review.record_stage(approval, actor_of(request), body=stage.body, **form.cleaned_data)
            messages.success(request, "The answer is recorded.")
            return redirect(approval)
    title = f"{stage.rule.subject}: the answer of the {stage.get_body_display().lower()}"
    return form_page(request, title, form, "Record it", lead=approval.headline, back=approval)


urlpatterns = [
    path("parts/<int:pk>/rules/", _rules_panel, name="part-rules"),
    path("rules/<int:pk>/end/", _rule_decision, {"ends": True}, "policyrule-end"),
    path("rules/<int:pk>/keep/", _rule_decision, {"ends": False}, "policyrule-keep"),
    path("stages/<int:pk>/", _stage, name="approvalstage-record"),
]
site.add_panel("part", "part-rules", 5, tab="analyses")
