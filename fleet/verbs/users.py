from collections.abc import Mapping
from typing import Any

from axes.utils import reset as lift_lockout
from django.core.exceptions import ValidationError

from fleet.models import Role, User
from fleet.storage import ledger
from fleet.storage.ledger import Actor
from fleet.verbs.credentials import end_credentials, record_access

ACCESS = ("role", "is_active")


def save_user(user: User, values: Mapping[str, Any], actor: Actor, *, keep_an_admin: bool = True) -> User:
    """Add a user, or change a role, a password, an e-mail address or whether they may sign in.

    With `end_credentials` among the values, the user's sessions, tokens and secret addresses end too.
    """
    with ledger.writing() as now:
        if user.pk:
            # Whatever `values` leaves out stays as it is now, not as it was when the caller read it.
            user.refresh_from_db()
        before = {name: getattr(user, name) if user.pk else None for name in ACCESS}
        for name in (*ACCESS, "email", *([] if user.pk else ["username"])):
            setattr(user, name, values.get(name, getattr(user, name)))
        if not user.pk and (namesake := User.objects.filter(username__iexact=user.username).first()):
            raise ValidationError({"username": f"There is already a user called {namesake}."})
        if user.username and (values.get("password") or "").casefold() == user.username.casefold():
            raise ValidationError({"password": "The password must not be the user's name."})
        # None takes the password away, and an empty one leaves it as it is.
        if values.get("password", "") != "" or not user.pk:
            user.set_password(values.get("password") or None)
        user.full_clean()
        user.save()
        was_needed = keep_an_admin and before["role"] == Role.ADMIN
        if was_needed and not User.objects.filter(role=Role.ADMIN, is_active=True).exists():
            raise ValidationError("That would leave no active admin.")
        if values.get("password"):
            # Whoever forgets a password has often locked themselves out by guessing.
            lift_lockout(username=user.username)
        # Reactivation ends them too, since earlier releases kept them through a deactivation.
        if before["is_active"] not in (None, user.is_active) or values.get("end_credentials"):
            end_credentials(user, actor)
        if before != (after := {name: getattr(user, name) for name in ACCESS}):
            record_access(user, before, after, actor, now)
        return user
