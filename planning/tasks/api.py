from rest_framework import serializers

from analytics.derived.collection import DigestCollection
from analytics.models.digests import DigestRefresh
from fleet.models import Role
from planning.models.tasks import DueTask, TaskVerdict
from planning.tasks import due, verdicts
from planning.tasks.filters import DueTaskFilter, TaskVerdictFilter


class TaskVerdictSerializer(serializers.ModelSerializer):
    task = serializers.CharField(source="task.number", read_only=True)
    task_id = serializers.IntegerField(read_only=True)
    aircraft_type = serializers.CharField(source="task.aircraft_type", read_only=True)
    current_interval = serializers.FloatField(source="task.interval", read_only=True, allow_null=True)

    class Meta:
        model = TaskVerdict
        fields = ["task_id", "aircraft_type", "current_interval", *(field.name for field in TaskVerdict._meta.fields)]


class DueTaskSerializer(serializers.ModelSerializer):
    task = serializers.CharField(source="task.number", read_only=True)
    task_id = serializers.IntegerField(read_only=True)
    title = serializers.CharField(source="task.title", read_only=True)
    mandatory = serializers.BooleanField(source="task.mandatory", read_only=True)
    man_hours = serializers.FloatField(source="task.man_hours", read_only=True, allow_null=True)
    aircraft = serializers.CharField(source="aircraft.registration", read_only=True)
    overdue = serializers.BooleanField(read_only=True)

    class Meta:
        model = DueTask
        fields = [
            *(field.name for field in DueTask._meta.fields if field.name != "id"),
            "task_id",
            "title",
            "mandatory",
            "man_hours",
            "overdue",
        ]


class TaskVerdicts(DigestCollection):
    """What each task's findings say of its interval. A run of `inspection` has the whole result."""

    queryset = TaskVerdict.objects.select_related("task")
    serializer_class = TaskVerdictSerializer
    filterset_class = TaskVerdictFilter
    write_role = Role.RELIABILITY

    def catch_up(self) -> DigestRefresh | None:
        return verdicts.DIGEST.catch_up()


class DueTasks(DigestCollection):
    """When each task next falls due on each aircraft."""

    queryset = due.due_tasks()
    serializer_class = DueTaskSerializer
    filterset_class = DueTaskFilter
    write_role = Role.RELIABILITY

    def catch_up(self) -> DigestRefresh | None:
        return due.DIGEST.catch_up()


routes = {"task-verdicts": TaskVerdicts, "due-tasks": DueTasks}
