"""Choosing a digest, and resetting a forgotten password."""

from datetime import timedelta
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import views as auth
from django.contrib.auth.forms import SetPasswordForm
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse_lazy
from django.utils import timezone

from fleet.models import Role
from fleet.pages.account import SavesOnlyThePassword
from fleet.pages.forms import Form, errors_on
from fleet.pages.records import form_page
from fleet.verbs.credentials import reset_links
from fleet.web.access import public, requires, user_of
from fleet.web.versions import VersionedForm, unchanged
from onwing.mail import digest, outbox
from onwing.models import Letter, Subscription
from planning.due import items as due

SAMPLE_PERIOD = timedelta(days=1)


class TopicsForm(VersionedForm, forms.ModelForm):
    class Meta:
        model = Subscription
        fields = Subscription.TOPICS


@requires(Role.VIEWER)
def _digest(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    current = digest.subscription_of(user)
    # With no box ticked, the data are empty but for the token.
    form = TopicsForm(request.POST if request.method == "POST" else None, instance=current, about=current)
    if form.is_valid():
        with errors_on(form):
            with unchanged(request, lambda: digest.subscription_of(user)):
                chosen = digest.subscribe(user, form.cleaned_data)
            messages.success(request, "Your digest is saved." if chosen.topics else "You will get no digest.")
            return redirect("digest")
    now = timezone.now()
    context = {
        "form": form,
        "time": outbox.DIGEST_TIME,
        "held_up": outbox.waiting().filter(user=user, kind=Letter.Kind.DIGEST, failures__gt=0).first(),
        "behind": due.DIGEST.catch_up(),
        "sections": digest.sections(list(Subscription.TOPICS), now - SAMPLE_PERIOD, now),
    }
    return render(request, "onwing/mail/digest.html", context)


class ForgottenForm(Form):
    name = forms.CharField(label="Username or e-mail address", max_length=254)


@public
def _forgotten(request: HttpRequest) -> HttpResponse:
    if not settings.EMAIL_HOST:
        raise Http404("E-mail is off.")
    form = ForgottenForm(request.POST or None)
    if form.is_valid():
        outbox.ask_for_reset(form.cleaned_data["name"])
        # The same for every name, so that nobody learns here who has an account.
        messages.info(request, "If that account has a password and an e-mail address, a link is on its way.")
        return redirect("login")
    return form_page(request, "Forgotten password", form, "Send me a link")


class ResetPasswordForm(SavesOnlyThePassword, SetPasswordForm):
    end_credentials = forms.BooleanField(
        label="Also end my API tokens and calendar address",
        help_text="Do so if somebody else may have had your password.",
        required=False,
        initial=True,
    )


class ResetPassword(auth.PasswordResetConfirmView):
    form_class = ResetPasswordForm
    token_generator = reset_links
    success_url = reverse_lazy("login")

    def get_user(self, uidb64: str) -> Any:
        user = super().get_user(uidb64)
        return user if user and user.is_active else None

    def get_template_names(self) -> list[str]:
        return ["form.html" if self.validlink else "onwing/mail/spent_link.html"]

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**kwargs) | {"title": "Choose a new password", "button": "Set password"}

    def form_valid(self, form: Any) -> HttpResponse:
        messages.success(self.request, "Your password is set. Sign in with it.")
        return super().form_valid(form)


urlpatterns = [
    path("account/digest/", _digest, name="digest"),
    path("password/", _forgotten, name="password-forgotten"),
    path("password/<uidb64>/<token>/", public(ResetPassword.as_view()), name="password-reset"),
]
