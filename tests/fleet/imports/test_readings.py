import pytest

from analytics.history.readings import load_histories
from fleet.common.errors import InputError
from fleet.imports.undo import undo
from fleet.models import Import, Part, ReadingChunk
from fleet.records.sensors import load_series
from tests.support import SYSTEM, counts, load

pytestmark = pytest.mark.django_db
WIDE = "pn,sn,hours,EGT (°C),Oil,Remark\nE,1,20,610,,ok\nE,1,10,600,4.5,ok"
LONG = "pn;sn;age;channel;value;uom\nE;1;10;oil;4,5;\nE;1;10;egt;600;°C\nE;1;20;EGT;610;°C"


def stored():
    return {
        one.channel: (one.at.tolist(), one.values.tolist(), one.unit) for one in load_series(ReadingChunk.objects.all())
    }


@pytest.mark.parametrize("content", [WIDE, LONG])
def test_wide_and_long_tables_with_gaps(content):
    load("readings", content)
    assert stored() == {"egt": ([10, 20], [600, 610], "°C"), "oil": ([10], [4.5], "")}
    assert counts(load("readings", WIDE)) == (0, 0, 2, 0)


def test_late_and_repeated_readings_and_their_undoing():
    load("readings", WIDE)
    report = load(
        "readings",
        "pn,sn,age,egt\nE,1,15,605\nE,1,20,1\nE,1,20,611\nE,1,10,600\nE,1,-1,5\nE,1,30,hot",
        skip_invalid=True,
    )
    assert counts(report) == (1, 1, 2, 2)
    assert stored()["egt"][:2] == ([10, 15, 20], [600, 605, 611])
    undo(Import.objects.get(pk=report["import"]), SYSTEM)
    assert stored()["egt"][1] == [600, 610]


def test_timestamps_in_any_zone():
    load("readings", "sn,time,egt\n1,1970-01-02T01:00:00+01:00,1\n1,1970-01-02 00:00:01,2", values={"part": "E"})
    assert stored()["egt"][0] == [86_400, 86_401]


@pytest.mark.parametrize(
    ("header", "words"), [("hours,egt (K)", "are in °C, not K"), ("cycles,egt", "counts its life in hours")]
)
def test_another_unit_is_refused(header, words):
    load("readings", WIDE)
    with pytest.raises(InputError, match=words):
        load("readings", f"pn,sn,{header}\nE,1,30,880")


def test_cmapss_files_as_they_are(shared):
    values = {"part": "FAN", "outcome": "failed"}
    assert counts(load("readings", (shared / "cmapss/train_FD001.txt").read_bytes(), values=values)) == (
        20_631,
        0,
        0,
        0,
    )
    found = load_histories(Part.objects.get())
    assert (len(found.lives), len(found.channels), found.unit, found.warnings) == (100, 24, "cycles", [])
    first = next(life for life in found.lives if life.serial == "1")
    assert (first.end_age, first.failed, first.readings[0, found.channels.index("sensor_2")]) == (192, True, 641.82)


def test_over_the_api(api_as):
    api, body = (
        api_as("maintenance"),
        {"part": "E", "serial": "1", "channel": "EGT", "ages": [20, 10], "values": [610, 600]},
    )
    assert [api.post("/api/v1/readings/", body).json()["created"] for _ in range(2)] == [2, 0]
    assert api.post("/api/v1/readings/", body | {"values": [None, 601]}).json() == {"created": 0, "updated": 2}
    assert api.get("/api/v1/readings/?part=E&serial=1").json() == [
        {"channel": "egt", "unit": "", "ages": [10], "values": [601]}
    ]
    assert counts(load("readings", api.get("/api/v1/readings/export/?part=E&serial=1").getvalue())) == (0, 0, 1, 0)
