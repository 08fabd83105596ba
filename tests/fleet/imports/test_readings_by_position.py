"""Readings that name an aircraft and a position belong to whichever unit the records put there."""

import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from fleet import verbs
from fleet.common.errors import InputError
from fleet.imports import stages
from fleet.imports.previews import make_plan
from fleet.imports.undo import undo
from fleet.models import Aircraft, Component, Import, Installation, Part, ReadingChunk, Removal
from fleet.records import occupancy, sensors
from fleet.records.reading_owners import resolve_readings, unassigned
from fleet.verbs.by_name import amend
from tests.support import SYSTEM, counts, install, load, make, remove

pytestmark = pytest.mark.django_db
# Each reading's value is its day of March.
WIDE = "A/C Reg,Pos,P/N,Date,Wear (mm)\n" + "\n".join(
    f"G-ABCD,1,PUMP,2024-03-{day}T10:00,{day}" for day in (10, 15, 20)
)
LONG = "aircraft,position,part,timestamp,channel,value,uom\n" + "\n".join(
    f"g-abcd,1,pump,2024-03-{day}T10:00Z,wear,{day},mm" for day in (20, 10, 15)
)
STAYS = "part,serial,aircraft,position,installed_on,removed_on,removal_type,as_of\n"
SNAPSHOTS = "/api/v1/readings/snapshots/"
AT_POSITION = {"part": "pump", "aircraft": "g-abcd", "position": "1", "time": "2024-03-10T10:00:00Z"}


@pytest.fixture
def fitted():
    make(Aircraft, registration="G-ABCD")
    return install("A100", "2024-03-01", position="1")


def owned():
    serials = dict(Component.with_voided.values_list("pk", "serial"))
    return {serials[one.component_id]: one.values.tolist() for one in sensors.load_series(ReadingChunk.objects.all())}


def doubts():
    return {reason for *_, reason in unassigned()}


def take_back(report):
    undo(Import.objects.get(pk=report["import"]), SYSTEM)


@pytest.mark.parametrize("content", [WIDE, LONG])
def test_wide_and_long_files_go_in_once_and_undo(fitted, content):
    install("OTHER", "2024-03-01", position="1", part="VALVE")
    report = load("readings", content)
    assert (counts(report), report["warnings"], owned()) == ((3, 0, 0, 0), [], {"A100": [10, 15, 20]})
    assert counts(load("readings", WIDE)) == (0, 0, 3, 0)
    take_back(report)
    assert owned() == {}


def test_they_follow_a_late_swap_and_its_undoing(fitted):
    load("readings", WIDE)
    removal = remove("A100", "2024-03-15", serial_on="B200")
    assert (owned(), doubts()) == ({"A100": [10], "B200": [20]}, {occupancy.SWAP_DAY})
    assert counts(load("readings", WIDE)) == (0, 0, 3, 0)
    verbs.undo_swap(removal, "Wrong unit", SYSTEM)
    assert (owned(), doubts()) == ({"A100": [10, 15, 20]}, set())


def test_a_correction_still_counts_after_the_chunk_beneath_it_is_divided(fitted):
    load("readings", WIDE)
    correction = load("readings", WIDE.splitlines()[0] + "\nG-ABCD,1,PUMP,2024-03-20T10:00,99")
    remove("A100", "2024-03-12", serial_on="B200")
    assert (counts(correction), owned()) == ((0, 1, 0, 0), {"A100": [10], "B200": [15, 99]})
    take_back(correction)
    assert owned() == {"A100": [10], "B200": [15, 20]}


def test_they_wait_for_their_unit_and_do_not_keep_it_from_being_undone():
    assert "no unit is known to have been there: 3 readings, of PUMP on G-ABCD 1" in load("readings", WIDE)["notes"][-1]
    assert (owned(), doubts()) == ({}, {occupancy.VACANT})
    report = load("installed", "part,serial,aircraft,position,installed_on\nPUMP,A100,G-ABCD,1,2024-03-15")
    assert owned() == {"A100": [15, 20]}
    take_back(report)
    assert (owned(), Component.objects.count()) == ({}, 0)


@pytest.mark.parametrize(
    ("stay", "expected", "doubt"),
    [
        ("PUMP,B200,G-ABCD,1,2024-03-12,2024-03-17,U,", {"A100": [10, 20]}, {occupancy.CONTESTED}),
        ("PUMP,A100,G-WXYZ,1,2024-03-12,2024-03-17,U,", {"A100": [10, 20]}, {occupancy.CONTESTED}),
        ("PUMP,B200,G-ABCD,1,,2024-03-25,U,", {"A100": [10, 15, 20]}, set()),
    ],
)
def test_records_that_contradict_each_other_decide_nothing(stay, expected, doubt):
    load("readings", WIDE)
    load("removals", f"{STAYS}PUMP,A100,G-ABCD,1,2024-03-01,2024-03-22,U,\n{stay}")
    assert (owned(), doubts()) == (expected, doubt)


def test_an_undated_installation_counts_only_from_when_it_is_known():
    load("readings", WIDE)
    load("installed", "part,serial,aircraft,position,tsi,as_of\nPUMP,A100,G-ABCD,1,500,2024-03-12")
    assert owned() == {"A100": [15, 20]}


def test_those_who_watch_readings_are_told_of_a_move(fitted):
    load("readings", WIDE)
    told = []

    def listen(component_ids, **_):
        told.append((component_ids, owned()))

    sensors.readings_changed.connect(listen)
    remove("A100", "2024-03-12", serial_on="B200")
    assert told == [(sorted(Component.objects.values_list("pk", flat=True)), {"A100": [10], "B200": [15, 20]})]


def test_a_merge_can_have_them_resolved_afresh(fitted):
    load("readings", WIDE)
    before = Part.objects.get().records_changed_at
    Installation.objects.update(position="2")
    resolve_readings(component_ids=[fitted.component_id])
    assert owned() == {}
    assert Part.objects.get().records_changed_at > before
    ReadingChunk.objects.update(position="2")
    resolve_readings(aircraft_ids=[fitted.aircraft_id])
    assert owned() == {"A100": [10, 15, 20]}


def test_a_swap_between_the_planning_and_the_writing_is_followed(fitted):
    plan, report = make_plan("readings", WIDE.encode(), stages.Options())
    remove("A100", "2024-03-12", serial_on="B200")
    stages.store(Import(kind="readings", dry_run=False), WIDE.encode(), plan, report)
    assert owned() == {"A100": [10], "B200": [15, 20]}


def test_a_site_without_them_pays_one_query_a_write(fitted):
    load("readings", "part,serial,age,wear\nPUMP,A100,1,1")
    with CaptureQueriesContext(connection) as queries:
        remove("A100", "2024-03-12", serial_on="B200")
    assert sum("readingchunk" in query["sql"] for query in queries) == 1


def test_beside_an_sn_a_position_is_still_a_channel(fitted):
    content = "part,tag,aircraft,position,age,date\nPUMP,A10O,G-ABCD,45,1,2024-03-10"
    report = load("readings", content, columns={"serial": "tag"})
    assert (owned(), ReadingChunk.objects.get().axis) == ({"A10O": [45]}, "age")
    assert report["warnings"] == ["New to OnWing, and added: P/N PUMP, S/N A10O (the nearest known is A100)."]


def test_a_position_needs_a_time_and_keeps_to_one_unit_of_measure():
    with pytest.raises(InputError, match="No column is the aircraft"):
        load("readings", "part,position,date,wear\nPUMP,1,2024-03-10,1")
    with pytest.raises(InputError, match="No column was recognised as “Timestamp”"):
        load("readings", "part,aircraft,position,hours,wear\nPUMP,G-ABCD,1,10,1")
    report = load("readings", "part,aircraft,position,hours,date,wear\nPUMP,G-ABCD,,10,2024-03-10,1")
    assert report["rejected"] == [{"row": 2, "reason": "position: A value is needed."}]
    load("readings", WIDE)
    with pytest.raises(InputError, match="are in mm, not in"):
        load("readings", WIDE.replace("(mm)", "(in)"))


def test_snapshots_as_json(fitted, api_as):
    api = api_as("maintenance")
    snapshots = [
        AT_POSITION | {"values": {"Wear": 1, "heat": 80}},
        AT_POSITION | {"position": "2", "values": {"wear": 2}},
        {"part": "PUMP", "serial": "A10O", "age": 5, "values": {"wear": 3}},
    ]
    reply = api.post(SNAPSHOTS, {"snapshots": snapshots, "units": {"WEAR": "mm"}}).json()
    assert (reply["created"], len(reply["warnings"])) == (4, 2)
    assert "A10O (the nearest known is A100)" in reply["warnings"][0]
    assert api.post(SNAPSHOTS, {"snapshots": snapshots[::2]}).json() == {"created": 0, "updated": 0}
    withdrawal = AT_POSITION | {"values": {"heat": None}}
    assert api.post(SNAPSHOTS, {"snapshots": [withdrawal]}).json() == {"created": 0, "updated": 1}
    assert api.get("/api/v1/readings/?part=PUMP&serial=A100").json() == [
        {"channel": "wear", "unit": "mm", "times": [AT_POSITION["time"]], "values": [1]}
    ]
    (waiting,) = api.get("/api/v1/readings/unassigned/").json()
    assert (waiting["position"], waiting["reason"], waiting["last"]) == ("2", occupancy.VACANT, AT_POSITION["time"])
    refused = api.post(SNAPSHOTS, {"snapshots": snapshots, "units": {"wear": "in"}})
    assert (refused.status_code, list(refused.json())) == (400, ["units"])
    single = {"part": "PUMP", "serial": "A1000", "channel": "wear", "ages": [1], "values": [1]}
    assert "A1000 (the nearest known is A100)" in api.post("/api/v1/readings/", single).json()["warnings"][0]


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"serial": "A100"}, "serial"),
        ({"age": 5}, "time"),
        ({"time": "2999-01-01T00:00:00Z"}, "time"),
        ({"values": {"wear": "inf"}}, "values"),
        ({"values": {"wear": 1, "WEAR": 2}}, "values"),
    ],
)
def test_one_faulty_snapshot_is_named_and_stops_them_all(api_as, wrong, field):
    sound = AT_POSITION | {"values": {"wear": 1}}
    reply = api_as("maintenance").post(SNAPSHOTS, {"snapshots": [sound, sound | wrong]})
    assert (reply.status_code, list(reply.json()["snapshots"]["1"]), Part.objects.count()) == (400, [field], 0)


def test_a_column_of_engines_can_be_the_position(fitted):
    load("readings", "part,tail,engine,date,wear\nPUMP,G-ABCD,1,2024-03-10,7", columns={"position": "engine"})
    assert owned() == {"A100": [7]}


def test_on_the_upload_page(page_as):
    client = page_as("maintenance")
    upload = {"kind": "readings", "file": SimpleUploadedFile("day.csv", WIDE.encode())}
    page = client.post("/imports/upload/", upload, follow=True)
    assert "Kept with no unit" in page.text
    make(Aircraft, registration="G-ABCD")
    install("A100", "2024-03-01", position="1")
    client.post(f"{page.request['PATH_INFO']}accept/")
    assert owned() == {"A100": [10, 15, 20]}


FIRST = date(2024, 1, 1)
DAYS = [FIRST + timedelta(n) for n in range(40)]
PLACES = [(aircraft, position) for aircraft in ("G-A", "G-B") for position in "12"]


def by_brute_force(sent):
    stays = [
        (stay.component, (stay.aircraft.registration, stay.position), stay.installed_on, stay.removal)
        for stay in Installation.objects.select_related("component__part", "aircraft").prefetch_related("removals")
    ]
    stays = [(*stay, removal.removed_on if removal else date.max) for *stay, removal in stays]
    found = {}
    for (place, day), value in sent.items():
        that_day = [stay for stay in stays if stay[2] <= day <= stay[3] and stay[0].part.number == "PUMP"]
        here = [stay for stay in that_day if stay[1] == place]
        in_two_places = any(
            unit == other and there != place and on < until and since < off
            for unit, _, on, off in here
            for other, there, since, until in that_day
        )
        if len({stay[0] for stay in here}) == 1 and not in_two_places:
            found.setdefault(here[0][0].serial, []).append(value)
    return {serial: sorted(values) for serial, values in found.items()}


@pytest.mark.parametrize("seed", range(3))
def test_after_any_changes_they_are_where_brute_force_puts_them(seed):
    chance = random.Random(seed)
    serials = (f"S{n}" for n in range(1000))
    make(Part, number="VALVE")
    load("removals", STAYS + "\n".join(f"PUMP,{next(serials)},{a},{p},{FIRST},,," for a, p in PLACES))
    batches = {}

    def any_of(records):
        return chance.choice(list(records.order_by("pk")))

    def any_serial():
        return chance.choice([next(serials), any_of(Component.objects.all()).serial])

    def send():
        taken = {(place, day): chance.random() for place in PLACES for day in chance.sample(DAYS, 15)}
        rows = [
            f"PUMP,{a},{p},{day}T{PLACES.index((a, p)) * 7:02}:00,{value}" for ((a, p), day), value in taken.items()
        ]
        batches[load("readings", "\n".join(["part,aircraft,position,timestamp,wear", *rows]))["import"]] = taken

    def swap():
        unit = any_of(Installation.objects.filter(ended=False)).component
        remove(unit.serial, chance.choice(DAYS), part=unit.part.number, serial_on=any_serial())

    def import_a_stay():
        on, off = sorted(chance.sample(DAYS, 2))
        load("removals", f"{STAYS}PUMP,{any_serial()},{','.join(chance.choice(PLACES))},{on},{off},U,")

    def undo_an_import():
        job = any_of(Import.objects.filter(undone_at=None).exclude(pk=Import.objects.earliest("pk").pk))
        undo(job, SYSTEM)
        batches.pop(job.pk, None)

    def edit(model, **changes):
        amend(any_of(model.objects.all()), changes, "Typo", SYSTEM)

    steps = [
        send,
        swap,
        swap,
        import_a_stay,
        undo_an_import,
        lambda: verbs.undo_swap(any_of(Removal.objects.all()), "Wrong unit", SYSTEM),
        lambda: verbs.void(any_of(Installation.objects.filter(ended=False)), "Mistake", SYSTEM),
        lambda: install(any_serial(), chance.choice(DAYS), "G-A", position=chance.choice("12")),
        lambda: edit(Removal, removed_on=chance.choice(DAYS)),
        lambda: edit(Installation, installed_on=chance.choice(DAYS)),
        lambda: edit(Installation, serial=any_serial()),
        lambda: edit(Installation, **dict(zip(("aircraft", "position"), chance.choice(PLACES), strict=True))),
        lambda: edit(Component, part=chance.choice(["PUMP", "VALVE"])),
    ]
    send()
    states = Counter()
    for step in chance.choices(steps, k=80):
        with suppress(ValidationError, IndexError):
            step()
        expected = by_brute_force({key: value for taken in batches.values() for key, value in taken.items()})
        assert {serial: sorted(values) for serial, values in owned().items()} == expected
        states[str(expected)] += 1
    assert len(states) > 20, "Most changes were refused, so the test shows little."
