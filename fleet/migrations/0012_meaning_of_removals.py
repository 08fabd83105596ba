import django.core.validators
from django.db import migrations, models

import fleet.models.base


class Migration(migrations.Migration):
    dependencies = [
        ("fleet", "0011_safety_critical"),
    ]

    operations = [
        migrations.AddField(
            model_name="part",
            name="failure_share",
            field=models.FloatField(
                blank=True,
                help_text="Of its unscheduled removals, the share that bring a failure's cost. From 0 to 1.",
                null=True,
                validators=[fleet.models.base.validate_amount, django.core.validators.MaxValueValidator(1)],
                verbose_name="share of true failures",
            ),
        ),
        migrations.AddField(
            model_name="removal",
            name="type_assumed",
            field=models.BooleanField(
                default=False, editable=False, help_text="Its type was given for a whole file, and not by its own row."
            ),
        ),
    ]
