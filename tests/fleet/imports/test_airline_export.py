import json

import pytest
from django.core.management import CommandError

from fleet.models import Change, Installation, Part, Removal
from planning.models import Recommendation
from tests.support import analyse, command, counts, load

# Shape and scale in cycles, from the data's own notes.
REFERENCE = {"NQRH2TD2BP": (2.43, 213), "RWH0IGVYT3": (4.01, 107), "LGKCSK7X1K": (0.63, 144)}


@pytest.fixture
def arguments(shared, db):
    return (
        "import_file",
        "removals",
        shared / "removals/airline_removals.csv",
        "--set=removal_type=unscheduled",
        "--json",
    )


def test_rejected_rows_stop_the_whole_import(arguments):
    with pytest.raises(CommandError, match=r"Row 27: REMOVAL_DT: .* before its installation"):
        command(*arguments)
    assert not Part.with_voided.exists()


def test_from_the_export_to_intervals(arguments):
    first = json.loads(command(*arguments, "--skip-invalid"))
    assert sum(counts(first)) == 10_323
    assert all(item["reason"] for item in first["rejected"])
    assert Installation.objects.count() == first["created"]
    stored = Removal.objects.count()

    second = json.loads(command(*arguments, "--skip-invalid"))
    assert counts(second) == (0, 0, 10_323 - len(first["rejected"]), len(first["rejected"]))
    assert (Removal.objects.count(), Change.objects.count()) == (stored, 0)

    for number, (shape, scale) in REFERENCE.items():
        fitted = json.loads(command("analyse", "life", "--part", number, "--json"))["parameters"]
        assert fitted == pytest.approx({"shape": shape, "scale": scale}, rel=0.05)
    headlines = [
        analyse("interval", number, preventive_cost=1000, corrective_cost=3000).headline for number in REFERENCE
    ]
    assert headlines[2].startswith("No interval helps")
    assert all("pays only if over" in headline for headline in headlines[:2])
    assert not Recommendation.objects.exists()

    load("parts", "part,failure_share\nNQRH2TD2BP,1\nRWH0IGVYT3,0.05")
    for number in REFERENCE:
        analyse("interval", number, preventive_cost=1000, corrective_cost=3000)
    assert [item.part.number for item in Recommendation.objects.filter(status="open")] == ["NQRH2TD2BP"]
