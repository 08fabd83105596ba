from django.db import migrations, models

import fleet.models.base


class Migration(migrations.Migration):
    dependencies = [
        ("fleet", "0010_index_of_deferred_defects"),
    ]

    operations = [
        migrations.AddField(
            model_name="part",
            name="safety_critical",
            field=models.BooleanField(
                default=False, help_text="Cost alone then never lengthens its interval.", verbose_name="safety-critical"
            ),
        ),
        migrations.AlterField(
            model_name="part",
            name="interval",
            field=models.FloatField(
                blank=True,
                help_text="Hard time, in the life unit. Blank means on condition.",
                null=True,
                validators=[fleet.models.base.validate_amount],
                verbose_name="current interval",
            ),
        ),
    ]
