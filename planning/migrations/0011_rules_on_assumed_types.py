"""Flags each approved interval that took removals of an assumed type for costly failures."""

from django.db import migrations
from django.db.models import Count, Q

FLAG = (
    "It took every removal for a costly failure, but their type was only assumed. If they were not failures, this"
    " interval costs more than it saves. Give the part's share of true failures."
)


def flag(apps, schema_editor):
    removals = apps.get_model("fleet", "Removal")._base_manager.filter(voided_at=None, removal_type="unscheduled")
    rules = apps.get_model("planning", "PolicyRule").objects.filter(ended_at=None, flag="").exclude(recommendation=None)
    for rule in rules.filter(Q(slot="groups") | Q(slot="interval", value__isnull=False)):
        own = removals.filter(installation__component__part=rule.part_id)
        counts = own.aggregate(all=Count("pk"), assumed=Count("pk", filter=Q(type_assumed=True)))
        if 2 * counts["assumed"] > counts["all"]:
            rules.filter(pk=rule.pk).update(flag=FLAG)


class Migration(migrations.Migration):
    dependencies = [("fleet", "0013_assumed_types"), ("planning", "0010_question_of_failure_share")]

    operations = [migrations.RunPython(flag, migrations.RunPython.noop)]
