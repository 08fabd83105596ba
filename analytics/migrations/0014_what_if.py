from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("analytics", "0013_kept_versions"),
    ]

    operations = [
        migrations.AddField(
            model_name="run",
            name="what_if",
            field=models.BooleanField(default=False, help_text="It changes no advice, verdict or model in service."),
        ),
    ]
