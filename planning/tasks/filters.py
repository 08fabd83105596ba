from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters

from fleet.models import Task
from fleet.web import catalogue
from fleet.web.filters import Identifier, Spelt
from planning.models.tasks import DueTask, TaskVerdict
from planning.tasks.due import within

_OfTasks: Any = catalogue.KIND_OF[Task].filterset


class RankedTaskFilter(_OfTasks):
    verdict = filters.ChoiceFilter("verdict__verdict", label="Verdict", choices=TaskVerdict.Verdict.choices)


class DueTaskFilter(filters.FilterSet):
    aircraft = Identifier("aircraft__registration", label="Aircraft")
    task = Spelt("task__number", label="Task")
    days = filters.NumberFilter(label="Due within (days)", method="in_period", min_value=0, max_value=36_500)

    class Meta:
        model = DueTask
        fields: list[str] = []

    def in_period(self, items: QuerySet[DueTask], name: str, days: Any) -> QuerySet[DueTask]:
        return items.filter(within(int(days)))


class TaskVerdictFilter(filters.FilterSet):
    task = Spelt("task__number", label="Task")

    class Meta:
        model = TaskVerdict
        fields = ["verdict"]
