import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import fleet.models.fields


def date_the_sums(apps, schema_editor):
    """The stored sums stay readable until the first pass has renewed them."""
    database = schema_editor.connection.alias
    refreshes = apps.get_model("analytics", "ProgrammeRefresh").objects.using(database).exclude(read_at=None)
    # Release 0.1.0 kept no technical log, and so no dates for one.
    refreshes.filter(log_last_day=None).update(log_first_day=models.F("first_day"), log_last_day=models.F("last_day"))
    if stored := refreshes.exclude(log_last_day=None).order_by("-read_at", "-id").first():
        for table, first in (("Tally", stored.first_day), ("LogTally", stored.log_first_day)):
            apps.get_model("analytics", table).objects.using(database).update(
                first_month=12 * first.year + first.month - 1
            )


class Migration(migrations.Migration):
    dependencies = [
        ("analytics", "0012_kept_interruptions"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="alert",
            name="withdrawn",
            field=models.BooleanField(default=False, help_text="OnWing closed it, because its records were voided."),
        ),
        migrations.AddField(
            model_name="digested",
            name="versions",
            field=fleet.models.fields.OrderedJSON(default=dict, editable=False),
        ),
        migrations.AddField(
            model_name="digestrefresh",
            name="scope",
            field=models.PositiveSmallIntegerField(
                choices=[
                    (0, "Digests, the programme and predictions"),
                    (1, "Each part's advice too"),
                    (2, "Every run and the forecast too"),
                ],
                default=0,
            ),
        ),
        migrations.AddField(
            model_name="digestrefresh",
            name="since",
            field=models.DateTimeField(
                help_text="Only parts that changed after this are analysed. Null for any.", null=True
            ),
        ),
        migrations.AddField(
            model_name="inferredcoverage",
            name="read_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="inferredcoverage",
            name="versions",
            field=fleet.models.fields.OrderedJSON(default=dict, editable=False),
        ),
        migrations.AddField(
            model_name="logtally",
            name="first_month",
            field=models.PositiveIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="monitor",
            name="versions",
            field=fleet.models.fields.OrderedJSON(default=dict, editable=False),
        ),
        migrations.AddField(
            model_name="programmerefresh",
            name="versions",
            field=fleet.models.fields.OrderedJSON(default=dict, editable=False),
        ),
        migrations.AddField(
            model_name="run",
            name="versions",
            field=fleet.models.fields.OrderedJSON(default=dict, editable=False),
        ),
        migrations.AddField(
            model_name="tally",
            name="first_month",
            field=models.PositiveIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="tally",
            name="suspects",
            field=fleet.models.fields.OrderedJSON(default=list),
        ),
        migrations.AlterField(
            model_name="digestrefresh",
            name="digest",
            field=models.CharField(blank=True, max_length=100),
        ),
        migrations.AlterField(
            model_name="lifestatistics",
            name="read_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.CreateModel(
            name="PassShare",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("finished", "Finished"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                        ],
                        db_index=True,
                        default="queued",
                        max_length=10,
                    ),
                ),
                ("progress", models.FloatField(default=0)),
                ("step", models.CharField(blank=True, max_length=200)),
                ("error", models.TextField(blank=True)),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("started_at", models.DateTimeField(null=True)),
                ("heartbeat_at", models.DateTimeField(db_index=True, null=True)),
                ("finished_at", models.DateTimeField(null=True)),
                ("of_aircraft", models.BooleanField(default=False)),
                (
                    "may_wait",
                    models.BooleanField(
                        default=False, help_text="A second round follows, for work that needs other shares."
                    ),
                ),
                ("owner_ids", fleet.models.fields.OrderedJSON(default=list)),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "whole",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="shares", to="analytics.digestrefresh"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.RunPython(date_the_sums, migrations.RunPython.noop),
    ]
