from django_filters import rest_framework as filters

from analytics.common.description import analyses
from analytics.models import Run
from fleet.web.filters import Identifier, JobFilter, Spelt


class RunFilter(JobFilter):
    part = Identifier("part__number", label="P/N")
    task = Spelt("task__number", label="Task")
    method = filters.ChoiceFilter(label="Analysis", choices=lambda: [(a.name, a.title) for a in analyses().values()])

    class Meta:
        model = Run
        fields = ["status"]
