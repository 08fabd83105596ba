from django.conf import settings
from django.db import models


class Subscription(models.Model):
    """What a person wants in their daily digest."""

    TOPICS = ("alerts", "decisions", "limits")

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="+")
    alerts = models.BooleanField("New alerts", default=False)
    decisions = models.BooleanField("Decisions taken, and new recommendations that await one", default=False)
    limits = models.BooleanField("Overdue mandatory limits", default=False)
    # A time of the ledger. The next digest tells of all that has happened since, however late it is sent.
    told_until = models.DateTimeField()

    def __str__(self) -> str:
        return f"Digest for {self.user}"

    @property
    def topics(self) -> list[str]:
        return [topic for topic in self.TOPICS if getattr(self, topic)]


class Letter(models.Model):
    """The latest message of one kind for one person.

    Its text is written as it is sent, so a late one is up to date, and no link to reset a password is ever stored.
    """

    class Kind(models.TextChoices):
        DIGEST = "digest"
        RESET = "reset", "Password reset"

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    kind = models.CharField(max_length=10, choices=Kind)
    queued_at = models.DateTimeField()
    # Null once it has been dealt with.
    next_try_at = models.DateTimeField(null=True, db_index=True)
    failures = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint("user", "kind", name="one_letter_of_a_kind")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} for {self.user}"
