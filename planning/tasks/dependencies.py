"""What a task's results read. See analytics.derived.versions."""

from django.db.models import Count, Max

from analytics.derived.dependencies import FLYING, SOFTWARE
from analytics.derived.versions import Dependency, Versions, by_owner, stamp
from fleet.models import Task
from planning.checks.settings import fleet_settings
from planning.checks.spacing import CHECK_SPACING
from planning.models.rules import PolicyRule


def _rules(_: Versions) -> dict[int, str]:
    return by_owner(PolicyRule.objects.exclude(task=None).values_list("task").annotate(Max("updated_at"), Count("pk")))


TASK_RECORDS = Dependency(
    "task",
    "the task or its accomplishments",
    lambda _: by_owner(Task.objects.values_list("pk", "records_changed_at", "updated_at")),
)
TASK_RULES = Dependency("task rules", "the decisions on the task", _rules)
VISIT_COST = Dependency("visit cost", "the cost of an extra visit", lambda _: stamp(fleet_settings().visit_cost))
READS = (TASK_RECORDS, TASK_RULES, FLYING, SOFTWARE, CHECK_SPACING, VISIT_COST)
