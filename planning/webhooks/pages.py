from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from fleet.models import Role
from fleet.pages.forms import Form, errors_on
from fleet.pages.listing import PAGE_ROWS
from fleet.pages.records import form_page
from fleet.web import site
from fleet.web.access import actor_of, requires
from fleet.web.versions import unchanged
from planning.models.webhooks import Webhook, WebhookDelivery
from planning.webhooks import verbs

SOON = "A worker will send it within about ten seconds, unless the webhook is paused."


class WebhookForm(Form):
    name = forms.CharField()
    url = forms.CharField(label="Address", widget=forms.URLInput, help_text="It starts with https:// or http://.")
    topics = forms.MultipleChoiceField(
        label="Tell it of", choices=Webhook.Topic.choices, widget=forms.CheckboxSelectMultiple
    )


@requires(Role.ADMIN)
def _list(request: HttpRequest) -> HttpResponse:
    return render(request, "planning/webhooks/list.html", {"title": "Webhooks", "webhooks": verbs.listed()})


@requires(Role.ADMIN)
def _detail(request: HttpRequest, pk: int) -> HttpResponse:
    webhook = get_object_or_404(verbs.listed(), pk=pk)
    page = Paginator(webhook.deliveries.order_by("-pk"), PAGE_ROWS).get_page(request.GET.get("page"))
    return render(request, "planning/webhooks/detail.html", {"title": webhook.name, "webhook": webhook, "page": page})


def _secret_page(request: HttpRequest, webhook: Webhook, secret: str) -> HttpResponse:
    """It answers the form directly, since a message after a redirect would be stored in a cookie or the session."""
    context = {"title": f"Secret of {webhook}", "webhook": webhook, "secret": secret}
    return render(request, "planning/webhooks/secret.html", context)


@requires(Role.ADMIN)
@never_cache
def _add(request: HttpRequest) -> HttpResponse:
    form = WebhookForm(request.POST or None, initial={"topics": Webhook.Topic.values})
    if form.is_valid():
        with errors_on(form):
            return _secret_page(request, *verbs.add_webhook(form.cleaned_data, actor_of(request)))
    return form_page(request, "Add webhook", form, "Save")


@requires(Role.ADMIN)
def _edit(request: HttpRequest, pk: int) -> HttpResponse:
    webhook = get_object_or_404(Webhook, pk=pk)
    initial = {name: getattr(webhook, name) for name in WebhookForm.base_fields}
    form = WebhookForm(request.POST or None, initial=initial, about=webhook)
    if form.is_valid():
        with errors_on(form):
            with unchanged(request, webhook):
                verbs.edit_webhook(webhook, form.cleaned_data, actor_of(request))
            return redirect(webhook)
    lead = "Events that are waiting go to the address that you give here."
    return form_page(request, f"Edit {webhook}", form, "Save", lead=lead, back=webhook)


@requires(Role.ADMIN)
@never_cache
def _rotate(request: HttpRequest, pk: int) -> HttpResponse:
    webhook = get_object_or_404(Webhook, pk=pk)
    form = Form(request.POST if request.method == "POST" else None, about=webhook)
    if form.is_valid():
        # Reloading the page that shows a secret must not replace that secret.
        with errors_on(form):
            with unchanged(request, webhook):
                secret = verbs.rotate_secret(webhook, actor_of(request))
            return _secret_page(request, webhook, secret)
    lead = "The present secret stops at once. Events that the receiver refuses meanwhile are tried again."
    return form_page(request, f"Rotate the secret of {webhook}", form, "Rotate", lead=lead, back=webhook, danger=True)


@requires(Role.ADMIN)
def _delete(request: HttpRequest, pk: int) -> HttpResponse:
    webhook = get_object_or_404(verbs.listed(), pk=pk)
    if request.method == "POST":
        verbs.delete_webhook(webhook)
        messages.success(request, f"{webhook} is deleted.")
        return redirect("webhook-list")
    lead = "Its log goes with it, and events that are waiting are never sent. Pause it instead to keep them."
    return form_page(request, f"Delete {webhook}", Form(), "Delete", lead=lead, back=webhook, danger=True)


@requires(Role.ADMIN)
@require_POST
def _act(request: HttpRequest, pk: int) -> HttpResponse:
    """The name of the button says what to do."""
    webhook = get_object_or_404(Webhook, pk=pk)
    try:
        if "test" in request.POST:
            verbs.queue_test(webhook)
            messages.success(request, "A test is queued. A worker will send it within about ten seconds.")
        elif "retry" in request.POST:
            verbs.retry_waiting(webhook)
            messages.success(request, f"All that is waiting is queued again. {SOON}")
        elif "pause" in request.POST or "resume" in request.POST:
            verbs.edit_webhook(webhook, {"paused": "pause" in request.POST}, actor_of(request))
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    return redirect(webhook)


@requires(Role.ADMIN)
@require_POST
def _retry_delivery(request: HttpRequest, pk: int) -> HttpResponse:
    delivery = get_object_or_404(WebhookDelivery, pk=pk)
    verbs.retry_delivery(delivery)
    messages.success(request, f"The event is queued again. {SOON}")
    return redirect(delivery.webhook)


site.add_tab("account", "Webhooks", "webhook-list", 990, Role.ADMIN)
urlpatterns = [
    path("webhooks/", _list, name="webhook-list"),
    path("webhooks/add/", _add, name="webhook-add"),
    path("webhooks/<int:pk>/", _detail, name="webhook-detail"),
    path("webhooks/<int:pk>/edit/", _edit, name="webhook-edit"),
    path("webhooks/<int:pk>/rotate/", _rotate, name="webhook-rotate"),
    path("webhooks/<int:pk>/delete/", _delete, name="webhook-delete"),
    path("webhooks/<int:pk>/act/", _act, name="webhook-act"),
    path("webhooks/deliveries/<int:pk>/retry/", _retry_delivery, name="webhook-retry-delivery"),
]
