from django.db import migrations, models


def copy_from_results(apps, schema_editor):
    runs = apps.get_model("analytics", "Run").objects.using(schema_editor.connection.alias)
    finished = runs.filter(method__in=("interval", "policy"), status="finished")
    waiting = [pk for pk, result in finished.values_list("pk", "result").iterator(200) if result.get("needs_costs")]
    for start in range(0, len(waiting), 500):
        runs.filter(pk__in=waiting[start : start + 500]).update(needs_costs=True)


class Migration(migrations.Migration):
    dependencies = [("analytics", "0002_initial")]

    operations = [
        migrations.AddField(
            model_name="run",
            name="needs_costs",
            field=models.BooleanField(default=False, help_text="As in the result, so that a list need not open it."),
        ),
        migrations.RunPython(copy_from_results, migrations.RunPython.noop),
    ]
