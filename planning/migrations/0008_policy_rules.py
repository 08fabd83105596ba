import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import fleet.models.fields


class Migration(migrations.Migration):
    dependencies = [
        ("fleet", "0011_safety_critical"),
        ("planning", "0007_kept_versions"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="ApprovalStage",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "body",
                    models.CharField(choices=[("board", "Review board"), ("authority", "Authority")], max_length=10),
                ),
                (
                    "outcome",
                    models.CharField(
                        blank=True,
                        choices=[("agreed", "Agreed"), ("refused", "Refused")],
                        help_text="Blank while it is awaited.",
                        max_length=10,
                    ),
                ),
                ("decided_on", models.DateField(null=True)),
                ("reference", models.CharField(blank=True, help_text="Of the minutes or the letter.", max_length=100)),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="PolicyRule",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "slot",
                    models.CharField(
                        choices=[
                            ("interval", "Interval"),
                            ("groups", "Intervals by group"),
                            ("condition", "Condition"),
                            ("repair", "Repair"),
                        ],
                        max_length=10,
                    ),
                ),
                ("label", models.CharField(help_text="Of its kind of recommendation.", max_length=100)),
                ("value", models.FloatField(null=True)),
                ("unit", models.CharField(blank=True, max_length=20)),
                ("decided_at", models.DateTimeField()),
                ("reason", models.TextField(blank=True)),
                (
                    "ends",
                    fleet.models.fields.OrderedJSON(
                        default=list, help_text="The other sorts of rule that it takes the place of."
                    ),
                ),
                (
                    "awaits_stages",
                    models.BooleanField(default=False, help_text="The review board or the authority has yet to agree."),
                ),
                ("effective_on", models.DateField(help_text="Nothing falls due under it before this day.", null=True)),
                ("is_phased_in", models.BooleanField(default=False)),
                (
                    "phase_in",
                    fleet.models.fields.OrderedJSON(
                        default=dict, help_text="By the id of an installation, the day to which it may wait."
                    ),
                ),
                ("began_at", models.DateTimeField(null=True)),
                ("ended_at", models.DateTimeField(null=True)),
                ("end_reason", models.TextField(blank=True)),
                (
                    "flag",
                    models.TextField(
                        blank=True, help_text="Why it needs another look, until somebody keeps or ends it."
                    ),
                ),
                ("updated_at", models.DateTimeField(db_index=True)),
            ],
        ),
        migrations.RemoveConstraint(
            model_name="recommendation",
            name="one_policy_per_part",
        ),
        migrations.AddField(
            model_name="recommendation",
            name="on_typed_costs",
            field=models.BooleanField(default=False, help_text="Its run had costs that are not the part's own."),
        ),
        migrations.AddField(
            model_name="verdict",
            name="narrowed_to",
            field=models.TextField(blank=True, help_text="An engineer's choice of records, if it leaves units out."),
        ),
        migrations.AlterField(
            model_name="recommendation",
            name="in_force",
            field=models.BooleanField(default=False, help_text="Its rule is one of those in force on the part."),
        ),
        migrations.AddField(
            model_name="approvalstage",
            name="attachment",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="fleet.note"
            ),
        ),
        migrations.AddField(
            model_name="approvalstage",
            name="recorded_by",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="policyrule",
            name="decided_by",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="policyrule",
            name="ended_by",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="policyrule",
            name="part",
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name="rules", to="fleet.part"),
        ),
        migrations.AddField(
            model_name="policyrule",
            name="recommendation",
            field=models.ForeignKey(
                help_text="It holds the evidence and the promise. Null for an interval that was typed or imported.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="rules",
                to="planning.recommendation",
            ),
        ),
        migrations.AddField(
            model_name="approvalstage",
            name="rule",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="stages", to="planning.policyrule"
            ),
        ),
        migrations.AddConstraint(
            model_name="policyrule",
            constraint=models.UniqueConstraint(
                models.F("part"),
                models.F("slot"),
                condition=models.Q(("began_at__isnull", False), ("ended_at", None)),
                name="one_rule_in_a_slot",
            ),
        ),
        migrations.AddConstraint(
            model_name="approvalstage",
            constraint=models.UniqueConstraint(models.F("rule"), models.F("body"), name="one_stage_for_a_body"),
        ),
    ]
