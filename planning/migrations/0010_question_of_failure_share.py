from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0009_rules_from_approvals"),
    ]

    operations = [
        migrations.AddField(
            model_name="verdict",
            name="break_even_share",
            field=models.FloatField(help_text="Of true failures, above which that advice would pay.", null=True),
        ),
        migrations.AddField(
            model_name="verdict",
            name="needs_failure_share",
            field=models.BooleanField(default=False, help_text="Advice waits for that one answer."),
        ),
    ]
