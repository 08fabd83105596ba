"""Results say no more than their records show, and say each figure alike."""

from analytics.models.narrowing import Narrowing
from analytics.narrowing.verbs import narrow
from fleet.models import Part
from planning.models import Recommendation
from tests.support import analyse, analyse_file, load

LIVES = "pn,sn,ac,red,tty,tsi\n" + "".join(f"PUMP,{n},G-{n % 2},2020-01-01,U,{900 + 10 * n}\n" for n in range(40))


def test_a_narrowed_run_differs_from_a_whole_one(page_as, engineer):
    load("removals", LIVES)
    whole = analyse("interval", "PUMP")
    narrow(Narrowing(part=Part.objects.get(), kind="aircraft", name="G-1", reason="Its own shop"), engineer)
    narrowed = analyse("interval", "PUMP")
    page = page_as("viewer").get(f"/runs/compare/?ticked={whole.pk}&ticked={narrowed.pk}")
    asked, found = page.context["differing"].values()
    assert [(row.label, row.first, "G-1" in row.second) for row in asked] == [("Records used", "All", True)]
    assert "Shape (fitted life)" in [row.label for row in found]


def test_one_failure_is_no_evidence_against_wear(tmp_path):
    (file := tmp_path / "lives.csv").write_text("time,event\n300,F\n" + "".join(f"{n}00,S\n" for n in range(5, 30)))
    for costs in ({}, {"preventive_cost": 100, "corrective_cost": 900}):
        result = analyse_file("interval", file, **costs)
        assert "do not become likelier" not in str(result)
        assert "With only 1 failure" in result["headline"]


def test_a_saving_is_the_same_figure_on_every_page(page_as):
    load("removals", LIVES)
    load("parts", "pn,replacement cost,failure extra cost\nPUMP,100,900")
    analyse("interval", "PUMP")
    Recommendation.objects.update(yearly_saving=1_487_654)
    advice = Recommendation.objects.get()
    client = page_as("reliability")
    for address in (
        "/",
        "/parts/",
        "/recommendations/",
        advice.get_absolute_url(),
        f"/parts/{advice.part_id}/verdict/",
    ):
        assert "1,490,000 USD" in client.get(address).text, address
