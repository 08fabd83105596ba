"""Signing in, one's own password and API tokens."""

from typing import Any

from django.contrib import messages
from django.contrib.auth import views as auth
from django.contrib.auth.forms import PasswordChangeForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse_lazy
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST
from knox.models import AuthToken

from fleet.models import Role, User, Via
from fleet.storage.ledger import Actor
from fleet.verbs.credentials import fingerprint
from fleet.verbs.users import save_user
from fleet.web.access import public, requires, user_of


def asks_for_a_credential(request: HttpRequest, kind: str) -> bool:
    """Reloading the page that shows a new credential sends its form again, which must not make another."""
    if request.method != "POST":
        return False
    if request.GET.get("held") in (None, fingerprint(user_of(request), kind)):
        return True
    messages.info(request, "That form was sent already, so nothing new was made.")
    return False


@requires(Role.VIEWER)
@never_cache
def _account(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    token = AuthToken.objects.create(user)[1] if asks_for_a_credential(request, "token") else ""
    context = {
        "new_token": token,
        "tokens": AuthToken.objects.filter(user=user).order_by("-created"),
        "make": f"?held={fingerprint(user, 'token')}",
    }
    return render(request, "fleet/account/account.html", context)


@requires(Role.VIEWER)
@require_POST
def _revoke_token(request: HttpRequest, key: str) -> HttpResponse:
    AuthToken.objects.filter(user=user_of(request), token_key=key).delete()
    messages.success(request, "The token is revoked.")
    return redirect("account")


class SavesOnlyThePassword:
    """Django's forms save the whole user, which would undo a deactivation made while the request ran."""

    user: User
    cleaned_data: dict[str, Any]

    def save(self, commit: bool = True) -> Any:
        given = self.cleaned_data
        values = {"password": given["new_password1"], "end_credentials": given.get("end_credentials")}
        return save_user(self.user, values, Actor(self.user, Via.PAGE))


class ChangePasswordForm(SavesOnlyThePassword, PasswordChangeForm):
    pass


change_password = auth.PasswordChangeView.as_view(
    form_class=ChangePasswordForm,
    template_name="form.html",
    success_url=reverse_lazy("account"),
    extra_context={"title": "Change password", "button": "Change password"},
)
urlpatterns = [
    path("login/", public(auth.LoginView.as_view(template_name="fleet/account/login.html")), name="login"),
    path("logout/", public(auth.LogoutView.as_view()), name="logout"),
    path("account/", _account, name="account"),
    path("account/password/", requires(Role.VIEWER)(change_password), name="change-password"),
    path("account/tokens/<slug:key>/revoke/", _revoke_token, name="revoke-token"),
]
