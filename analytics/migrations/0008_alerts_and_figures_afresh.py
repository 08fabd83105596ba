from django.db import migrations
from django.utils import timezone


def bring_up_to_date(apps, schema_editor):
    """The stored figures lack the new levels. Alerts on no stated position should never have opened."""
    database = schema_editor.connection.alias
    apps.get_model("analytics", "ProgrammeRefresh").objects.using(database).update(version="")
    alerts = apps.get_model("analytics", "Alert").objects.using(database)
    steps = apps.get_model("analytics", "AlertStep").objects.using(database)
    now = timezone.now()
    for alert in alerts.filter(kind="position", status="open"):
        if not alert.removals.get("position"):
            alerts.filter(pk=alert.pk).update(status="closed", holds=False, updated_at=now)
            steps.create(alert=alert, status="closed", note="Its records state no position.", at=now)
    for step in steps.filter(status="in_hand").exclude(by=None).order_by("-id"):
        alerts.filter(pk=step.alert_id).update(action_on=timezone.localdate(step.at))


class Migration(migrations.Migration):
    dependencies = [("analytics", "0007_whole_programme")]

    operations = [migrations.RunPython(bring_up_to_date, migrations.RunPython.noop)]
