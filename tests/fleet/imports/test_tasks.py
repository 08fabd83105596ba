from datetime import date

import pytest

from fleet import verbs
from fleet.models import Accomplishment, Aircraft, Defect, Task
from fleet.verbs.by_name import amend
from tests.support import SYSTEM, load, make


def test_a_real_programme_imports_with_no_mapping(db, shared):
    content = (shared / "tasks/airline_programme.xlsx").read_bytes()
    report = load("tasks", content)
    assert (report["created"], report["rejected"]) == (939, [])
    tasks = {task.number: task for task in Task.objects.all()}
    assert [number for number, task in tasks.items() if not task.intervals] == ["38-ECO-00", "VNA-BITE"]
    assert any("No interval is given" in note for note in report["notes"])
    assert tasks["11-VNA-00-1"].intervals == {"hours": 1200, "months": 3}
    assert tasks["EO-2019-3352 / 01"].intervals == {"hours": 4800, "days": 365}
    assert tasks["EO-2022-2140 / 01"].intervals == {"days": 1460}
    assert tasks["EOD-350-32-45-0001-R00 / 00"].thresholds == {"hours": 1200, "days": 90}
    assert tasks["EOD-350-32-21-0002-R02 / 02"].thresholds == {"cycles": 5507}
    monthly = tasks["EOD-350-34-71-0002-R00 / 00"]
    assert (monthly.intervals, monthly.first_due_on) == ({"months": 12}, date(2025, 5, 1))
    assert load("tasks", content)["unchanged"] == 939


@pytest.mark.parametrize(
    ("words", "intervals", "thresholds"),
    [
        ("4,800 FH or 12 MO", {"hours": 4800, "months": 12}, {}),
        ("every 6 years", {"months": 72}, {}),
        ("2 weeks / 100 flight cycles, whichever comes first", {"cycles": 100, "days": 14}, {}),
        ("T: 24 000 FC I: 7.5 YE", {"months": 90}, {"cycles": 24000}),
    ],
)
def test_intervals_in_words(db, words, intervals, thresholds):
    load("tasks", f"Task;Interval\nT1;{words}\n")
    task = Task.objects.get()
    assert (task.intervals, task.thresholds) == (intervals, thresholds)


@pytest.mark.parametrize("words", ["4.800 FH", "2C check", "1000", "12 M", "see note 3", "1,5 years", "-100 FH"])
def test_an_interval_that_may_mean_two_things_is_rejected(db, words):
    report = load("tasks", f"Task;Interval\nT1;{words}\nT2;100 FH\n", skip_invalid=True)
    assert [row["row"] for row in report["rejected"]] == [2]
    assert "is not understood" in report["rejected"][0]["reason"]


def test_accomplishments_add_their_task_and_the_programme_completes_it(db):
    done = "Task,Aircraft,Done on,Interval FH,Result\nT1,G-A,2024-01-01,400,none\nT1,G-A,2024-02-01,400,Finding\n"
    assert load("accomplishments", done)["created"] == 2
    assert Task.objects.get().intervals == {"hours": 400}
    assert load("tasks", "task,aircraft_type,interval_hours,category\nT1,A320,500,9\n")["updated"] == 1
    assert load("accomplishments", done)["unchanged"] == 2
    task = Task.objects.get()
    assert (task.intervals, task.category, task.accomplishments.count()) == ({"hours": 500}, "9", 2)


def test_a_blank_result_is_not_taken_for_a_clean_one(db):
    report = load(
        "accomplishments",
        "task,aircraft,done_on,result\nT1,G-A,2024-01-01,\nT1,G-B,2024-01-01,nil\n",
        skip_invalid=True,
    )
    assert [row["row"] for row in report["rejected"]] == [2]
    assert Accomplishment.objects.get().result == "none"


def test_the_aircrafts_type_tells_which_task_is_meant(db):
    load("tasks", "task,aircraft_type,interval_days\nT1,A320,10\nT1,B737,20\n")
    load("aircraft", "registration,aircraft_type\nG-A,A320\nG-B,B737\nG-C,E190\n")
    rows = "".join(f"T1,{name},2024-01-01,none\n" for name in ("G-A", "G-B", "G-C"))
    report = load("accomplishments", f"task,aircraft,done_on,result\n{rows}", skip_invalid=True)
    assert [row["row"] for row in report["rejected"]] == [4]
    assert dict(Accomplishment.objects.values_list("aircraft__registration", "task__interval_days")) == {
        "G-A": 10,
        "G-B": 20,
    }


def test_a_complete_export_corrects_and_voids(db):
    header = "source_id,task,aircraft,done_on,result\n"
    rows = [f"{n},T1,G-A,2024-01-{n:02},none\n" for n in range(1, 30)]
    load("accomplishments", header + "".join(rows))
    rows[3] = "4,T2,G-A,2024-01-04,failed\n"
    del rows[9]
    report = load("accomplishments", header + "".join(rows), complete=True)
    assert (report["updated"], report["voided"]) == (1, 1)
    assert Accomplishment.objects.get(result="failed").task.number == "T2"


def test_a_link_stays_on_its_aircraft_and_outlasts_a_voided_defect(aircraft):
    make(Task, number="T1")
    own, other = (make(Defect, aircraft=name, reported_on="2023-01-01", text="Leak") for name in ("G-ABCD", "G-EFGH"))
    done = make(Accomplishment, task="t1", aircraft="G-ABCD", done_on="2023-01-01", result="finding", defect_id=own.pk)
    with pytest.raises(Exception, match="That defect is on G-EFGH"):
        amend(done, {"defect_id": other.pk}, "Slip", SYSTEM)
    verbs.void(own, "Entered twice", SYSTEM)
    assert amend(done, {"note": "Seal"}, "More detail", SYSTEM).defect_id == own.pk


def test_of_two_results_for_one_day_a_merge_keeps_the_worse(aircraft):
    load("accomplishments", "task,aircraft,done_on,result\nT1,G-ABCD,2023-01-01,none\nT1,G-EFGH,2023-01-01,failed\n")
    verbs.merge(Aircraft.objects.get(registration="G-EFGH"), "G-ABCD", "One aircraft", SYSTEM)
    assert Accomplishment.objects.get().result == "failed"


def test_a_mechanic_signs_off_with_one_press_and_twice_does_no_harm(aircraft, page_as):
    make(Task, number="T1")
    client = page_as("maintenance")
    assert 'value="T1"' in client.get("/accomplishments/add/?aircraft=G-ABCD&task=T1").text
    sent = {"aircraft": "G-ABCD", "task": "T1", "done_on": "2023-01-01", "result": "none"}
    assert [client.post("/accomplishments/add/", sent).status_code for _ in range(2)] == [302, 302]
    assert (
        "was signed off on this aircraft that day"
        in client.post("/accomplishments/add/", sent | {"result": "failed"}).text
    )
    assert Accomplishment.objects.get().result == "none"
