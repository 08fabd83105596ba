import django.db.models.deletion
from django.db import migrations, models

import fleet.models.fields


class Migration(migrations.Migration):
    dependencies = [
        ("fleet", "0010_index_of_deferred_defects"),
        ("planning", "0006_verdict_population_and_survey_since"),
    ]

    operations = [
        migrations.CreateModel(
            name="ForecastEvidence",
            fields=[
                (
                    "part",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="fleet.part",
                    ),
                ),
                ("packed", models.BinaryField()),
            ],
        ),
        migrations.AddField(
            model_name="fleetforecast",
            name="versions",
            field=fleet.models.fields.OrderedJSON(default=dict, editable=False),
        ),
        migrations.AddField(
            model_name="stockplan",
            name="versions",
            field=fleet.models.fields.OrderedJSON(default=dict, editable=False),
        ),
    ]
