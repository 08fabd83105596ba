from collections.abc import Callable
from typing import Any, ClassVar

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.urls import reverse


class Role(models.TextChoices):
    """Each role may do all that the one before it may."""

    VIEWER = "viewer"
    MAINTENANCE = "maintenance"
    PLANNER = "planner"
    RELIABILITY = "reliability"
    ADMIN = "admin"


class User(AbstractUser):
    role = models.CharField(max_length=12, choices=Role, default=Role.VIEWER)

    # The kinds of credential that other apps add, each with what finds a user's. See fleet.verbs.credentials.
    credential_kinds: ClassVar[dict[str, Callable[..., Any]]] = {}

    def get_absolute_url(self) -> str:
        return reverse("user-detail", args=[self.pk])

    def has_role(self, role: str) -> bool:
        return self.is_active and Role.values.index(self.role) >= Role.values.index(role)
