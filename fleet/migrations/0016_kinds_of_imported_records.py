from django.db import migrations

KINDS = {
    "Aircraft": "aircraft",
    "Part": "parts",
    "Limit": "limits",
    "Utilisation": "utilisation",
    "Defect": "defects",
    "Interruption": "interruptions",
    "Installation": "installed",
    "Removal": "removals",
    "Finding": "findings",
    "Repair": "repairs",
    "Modification": "modifications",
    "Warranty": "warranties",
}
# A file of another kind may hold these too.
ALSO_IN = {"Limit": "parts", "Installation": "removals", "Finding": "removals"}
# Other sheets add these in passing, so that a workbook's cannot be told to be any one sheet's.
ADDED_IN_PASSING = ("Aircraft", "Part", "Limit", "Finding")


def note_kinds(apps, schema_editor):
    """Records that were imported before sources had names are the default source's."""
    database = schema_editor.connection.alias
    imports = apps.get_model("fleet", "Import")._base_manager.using(database)
    for name, kind in KINDS.items():
        records = apps.get_model("fleet", name)._base_manager.using(database)
        for own in filter(None, (kind, ALSO_IN.get(name))):
            records.filter(imported_in__in=imports.filter(kind=own)).update(source_kind=own)
        for workbook in imports.filter(kind="workbook") if name not in ADDED_IN_PASSING else ():
            records.filter(imported_in=workbook).update(source_kind=kind)
            if name == "Installation":
                records.filter(imported_in=workbook, removals__imported_in=workbook).update(source_kind="removals")


class Migration(migrations.Migration):
    dependencies = [("fleet", "0015_sources_and_names")]

    operations = [migrations.RunPython(note_kinds, migrations.RunPython.noop)]
