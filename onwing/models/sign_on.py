from django.conf import settings
from django.db import models


class Identity(models.Model):
    """Who a user is at the sign-on provider. Names and addresses get reused; the subject does not."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    issuer = models.CharField(max_length=500)
    subject = models.CharField(max_length=255)

    class Meta:
        constraints = [
            models.UniqueConstraint("issuer", "subject", name="one_user_per_subject"),
            models.UniqueConstraint("issuer", "user", name="one_subject_per_user"),
        ]

    def __str__(self) -> str:
        return f"{self.user} at {self.issuer}"
