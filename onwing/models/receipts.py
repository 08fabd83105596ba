from django.db import models


class Receipt(models.Model):
    """Shows that a form was stored. It is kept for good, since a phone may send the form again a year later."""

    digest = models.CharField(primary_key=True, max_length=64, help_text="Of its sender, its key and its values.")
    address = models.TextField(help_text="The page that it led to.")

    def __str__(self) -> str:
        return f"Receipt for {self.address}"
