from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError

from fleet.models import Change, Role, User
from fleet.storage import ledger
from fleet.storage.ledger import Actor

ACCESS = ("role", "is_active")


def save_user(user: User, values: Mapping[str, Any], actor: Actor) -> User:
    """Add a user, or change a role, a password, an e-mail address or whether they may sign in."""
    with ledger.writing() as now:
        if user.pk:
            # Whatever `values` leaves out stays as it is now, not as it was when the caller read it.
            user.refresh_from_db()
        before = {name: getattr(user, name) if user.pk else None for name in ACCESS}
        for name in (*ACCESS, "email", *([] if user.pk else ["username"])):
            setattr(user, name, values.get(name, getattr(user, name)))
        # None takes the password away, and an empty one leaves it as it is.
        if values.get("password", "") != "" or not user.pk:
            user.set_password(values.get("password") or None)
        user.full_clean()
        user.save()
        if before["role"] == Role.ADMIN and not User.objects.filter(role=Role.ADMIN, is_active=True).exists():
            raise ValidationError("That would leave no active admin.")
        if before != (after := {name: getattr(user, name) for name in ACCESS}):
            Change.objects.create(
                record_type="fleet.user",
                record_id=user.pk,
                at=now,
                by=actor.user,
                via=actor.via,
                before=before,
                after=after,
            )
        return user
