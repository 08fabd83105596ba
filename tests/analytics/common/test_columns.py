"""Files for an analysis are read by the words of their headers, and by what the user maps."""

import pytest
from django.core.management import CommandError

from analytics.methods import life
from tests.processes import ROOT
from tests.support import analyse_file

CASES = ROOT / "tests/cases"
ROWS = [(510, True, 1), (620, True, 2), (690, True, 1), (900, False, 5)]
TIMES, FAILED, COUNTS = zip(*ROWS, strict=True)


@pytest.fixture
def run(tmp_path):
    def on(content, *flags, method="life"):
        (path := tmp_path / "file.csv").write_text(content)
        return analyse_file(method, path, *flags)

    return on


def lives(header, failure, suspension):
    return header + "".join(f"\n{time},{failure if failed else suspension},{count}" for time, failed, count in ROWS)


def is_the_fit(result):
    return result["parameters"] == pytest.approx(life.fit(TIMES, FAILED, count=COUNTS).parameters)


def test_hours_header():
    result = analyse_file("life", CASES / "hours_header.csv")
    assert result["parameters"] == pytest.approx(life.fit([510, 620, 690, 830, 900], [1, 1, 1, 1, 0]).parameters)
    assert (result["unit"], result["warnings"][0]) == ("hours", "Read “Hours” as time.")


def test_open_interval(run):
    closed = run("lower,time,event\n0,100,1\n100,200,1\n200,300,1\n,300,0\n,300,0")
    assert analyse_file("life", CASES / "open_interval.csv")["parameters"] == closed["parameters"]
    assert run("left,right\n0,100\n100,200\n200,300\n300,\n300,Inf")["parameters"] == closed["parameters"]
    censored = "Lower,Upper,Censoring\n100,100,Left\n100,200,Interval\n200,300,Interval\n300,300,Right\n300,300,Right"
    assert run(censored)["parameters"] == closed["parameters"]
    with pytest.raises(CommandError, match="Row 3, time: A failure needs the age"):
        run("lower,time,event\n0,100,1\n300,,1")


def test_repairs_count():
    assert analyse_file("repairable", CASES / "repairs_count.csv")["events"] == 15


@pytest.mark.parametrize(
    ("header", "failure", "suspension", "unit"),
    [
        ("Hours,Censoring Indicator,Count", "Failed", "Censored", "hours"),
        ("Kilometers,status,freq", 1, 0, "km"),
        ("Time to failure (hrs),F/S,Number in State", "F", "S", "hours"),
        ("life,censored,qty", 0, 1, ""),
        ("Thousands of cycles,Result,Number of units", "Exact", "Right", "cycles × 1,000"),
        ("Laufzeit,Ende,n", "failure", "suspension", ""),
    ],
)
def test_lives_as_they_are_published(run, header, failure, suspension, unit):
    result = run(lives(header, failure, suspension))
    assert is_the_fit(result)
    assert result["unit"] == unit


@pytest.mark.parametrize(("header", "failure", "suspension"), [("cens", 1, 0), ("status", 2, 1), ("event", "a", "b")])
def test_codes_that_could_go_either_way_are_asked_about(run, header, failure, suspension):
    content = lives(f"time,{header},count", failure, suspension)
    with pytest.raises(CommandError, match="The option is --mean event:"):
        run(content)
    assert is_the_fit(run(content, f"--mean=event:{failure}=failure", f"--mean=event:{suspension}=suspension"))


def test_two_ages_are_asked_about_and_the_other_is_named(run):
    content = "Cycles," + lives("Hours,event,count", "F", "S").replace("\n", "\n77,")
    with pytest.raises(CommandError, match=r"“Hours” could be that too.*--map time=Cycles"):
        run(content)
    result = run(content, "--map=time=Hours")
    assert is_the_fit(result)
    assert result["warnings"][0].startswith("Not used: Cycles.")


def test_a_mapping_may_exchange_columns_or_leave_one_out(run):
    assert is_the_fit(run(lives("count,event,time", "F", "S"), "--map=time=count", "--map=count=time"))
    assert run(lives("time,event,count", "F", "S"), "--map=count=")["suspensions"] == 1


def test_rows_are_not_taken_for_failures_unless_the_user_says_so(run):
    with pytest.raises(CommandError, match="--fill event=failure"):
        run("Hours\n100\n200\n300")
    assert run("Hours\n100\n200\n300", "--fill=event=failure")["parameters"]["shape"] == pytest.approx(2.738573)


@pytest.mark.parametrize(
    ("content", "flags", "said"),
    [
        ("time,event\n5,F", ["--map=age=time"], "no column “age”. It has: time, event"),
        ("time,event\n5,F", ["--map=time=Hours"], "no “Hours” column"),
        ("time (h),entry (cycles),event\n5,1,F", [], "Give the ages in one unit"),
        ("time,event,count\n5,F,#N/A", [], "spreadsheet's error"),
    ],
)
def test_what_cannot_be_read_is_refused(run, content, flags, said):
    with pytest.raises(CommandError, match=said):
        run(content, *flags)


def test_times_between_failures_are_not_taken_for_cumulative_ages(run):
    with pytest.raises(CommandError, match="no “time” column"):
        run("Aircraft,Hours between failures,event\nA,30,F\nA,70,F\nA,45,F", method="repairable")


def test_the_api_takes_a_mapping(api_as):
    asked = {"method": "life", "table": lives("a,b,c", "x", "y")}
    api = api_as("reliability")
    assert api.post("/api/v1/runs/", asked).status_code == 400
    answers = {"columns": {"time": "a", "event": "b"}, "meanings": {"event:x": "failure", "event:y": "suspension"}}
    assert api.post("/api/v1/runs/", asked | answers).status_code == 201
