"""Marks the removals of each stored import that was given one type for all of its rows."""

from django.db import migrations


def gave_one_type(job):
    if not any(key.rpartition(":")[2] == "removal_type" for key in job.options.get("values", {})):
        return False
    # Where a column gave types too, the records do not say which rows left it blank.
    reports = job.report.get("sheets") or [job.report]
    return not any(report.get("columns", {}).get("removal_type") for report in reports)


def mark(apps, schema_editor):
    imports, removals, changes = (
        apps.get_model("fleet", name)._base_manager for name in ("Import", "Removal", "Change")
    )
    jobs = [job.pk for job in imports.filter(dry_run=False) if gave_one_type(job)]
    removals.filter(imported_in__in=jobs).update(type_assumed=True)
    # A type that a person or another file has changed since is known.
    later = changes.filter(record_type="fleet.removal").exclude(imported_in__in=jobs)
    for pk, after in later.exclude(imported_in__undone_at__isnull=False).values_list("record_id", "after"):
        if "removal_type" in after:
            removals.filter(pk=pk).update(type_assumed=False)


class Migration(migrations.Migration):
    dependencies = [("fleet", "0012_meaning_of_removals")]

    operations = [migrations.RunPython(mark, migrations.RunPython.noop)]
