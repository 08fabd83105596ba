"""How each person likes to see the lists. A `page` is a list's URL name."""

from django.conf import settings
from django.db import models

from fleet.models.fields import OrderedJSON


class ColumnChoice(models.Model):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    page = models.CharField(max_length=60)
    # Whether each column is shown, by its path. One that a later release adds is not here, and takes its default.
    shown = OrderedJSON(default=dict)

    class Meta:
        constraints = [models.UniqueConstraint("user", "page", name="one_column_choice_per_list")]

    def __str__(self) -> str:
        return f"Columns of {self.page}"


class SavedFilter(models.Model):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    page = models.CharField(max_length=60)
    name = models.CharField(max_length=40)
    query = models.CharField(max_length=2000)

    class Meta:
        constraints = [models.UniqueConstraint("user", "page", "name", name="one_saved_filter_per_name")]

    def __str__(self) -> str:
        return self.name
