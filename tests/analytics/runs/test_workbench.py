import io

import pytest
import xlsxwriter
from django.core.files.uploadedfile import SimpleUploadedFile

from analytics import runs
from analytics.common.description import analyses
from analytics.models import Run
from fleet.models import HeldFile
from fleet.storage import jobs

LIVES = "time\tevent\n100\tF\n200\tF\n300\tF\n"


@pytest.fixture
def page(page_as):
    return page_as("reliability")


def finished(reply):
    assert reply.status_code == 302, reply.context["tables"].errors
    jobs.run_now(run := Run.objects.latest("id"))
    run.refresh_from_db()
    return run


def test_every_analysis_that_needs_no_records_is_offered(page):
    listed = page.get("/workbench/").context["analyses"]
    assert listed == [one for one in analyses().values() if one.from_table or one.stands_alone]
    for analysis in listed:
        form = page.get(f"/workbench/{analysis.name}/").text
        assert ("table-file" in form, "table-predict_file" in form) == (bool(analysis.from_table), analysis.predicts)


def test_a_pasted_table(page):
    run = finished(page.post("/workbench/life/", {"table-text": LIVES, "confidence": 0.95}))
    assert run.result["parameters"]["shape"] == pytest.approx(2.738573)
    assert (run.source, run.result["confidence"]) == ("a pasted table", 0.95)
    assert "Probability plot" in page.get(run.get_absolute_url()).text


def test_parameters_alone(page):
    given = {"shape": 2.77, "scale": 25_903, "preventive_cost": 22_000, "corrective_cost": 52_367}
    assert finished(page.post("/workbench/interval/", given)).headline.startswith("Replace at 19,100")


def test_a_workbook_asks_for_its_sheet(page):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, age in (("Old", 10), ("New", 20)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["time", "event"])
            sheet.write_row(1, 0, [age, "F"])

    def post(**answers):
        return page.post(
            "/workbench/life/", {"table-file": SimpleUploadedFile("a.xlsx", content.getvalue()), **answers}
        )

    assert "Several sheets would do: Old, New" in post().text
    assert runs.inputs_of(finished(post(**{"table-sheet": "New"})))["time"] == [20]


def test_an_unclear_decimal_mark_is_asked_for(page):
    given = {"table-text": "time;event\n1,234;F\n2,500;F\n"}
    assert page.post("/workbench/life/", given).context["undecided"]
    run = finished(page.post("/workbench/life/", given | {"table-decimal": "comma"}))
    assert runs.inputs_of(run)["time"].tolist() == [1.234, 2.5]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, "Choose a file or paste a table"),
        ({"table-text": "time,event\n-5,F"}, "Row 2, time"),
        ({"table-text": "time,event\n5,<b>x"}, "&lt;b&gt;x"),
        ({"table-text": LIVES, "confidence": 7}, "0.999"),
    ],
)
def test_bad_input_is_shown_and_starts_nothing(page, given, words):
    assert words in page.post("/workbench/life/", given).text
    assert not Run.objects.exists()


def test_it_needs_the_reliability_role(page_as):
    assert page_as("maintenance").post("/workbench/life/", {"table-text": LIVES}).status_code == 403


def test_guessed_columns_are_shown_first_and_the_file_is_kept_meanwhile(page, page_as):
    upload = SimpleUploadedFile("lives.csv", b"Hours,Cycles,Ende\n100,7,x\n200,8,x\n300,9,x")
    step = page.post("/workbench/life/", {"table-file": upload})
    assert [row.field.value() for row in step.context["columns"].rows()] == ["time", None, None]
    answers = step.context["tables"].kept | {
        "columns-sheet": "",
        "columns-column_0": "time",
        "columns-column_2": "event",
    }
    assert "no longer kept" in page_as("admin").post("/workbench/life/", answers).text

    (word,) = page.post("/workbench/life/", answers).context["columns"].other_fields()
    run = finished(page.post("/workbench/life/", answers | {word.html_name: "failure"}))
    assert run.result["parameters"]["shape"] == pytest.approx(2.738573)
    assert (run.source, run.result["warnings"][0][:17]) == ("lives.csv", "Not used: Cycles.")
    assert not HeldFile.objects.exists()
