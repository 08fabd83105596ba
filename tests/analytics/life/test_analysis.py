import numpy as np
import pytest
from django.core.management import CommandError
from django.template.loader import render_to_string

from analytics.life.analysis import analysis
from analytics.methods.life.families import LABELS
from fleet.models import Part
from tests.support import analyse, analyse_file, load, make


@pytest.fixture
def life_of(tmp_path):
    def run(rows, header="time,event", **parameters):
        (file := tmp_path / "lives.csv").write_text("\n".join([header, *rows]))
        result = analyse_file("life", file, **parameters)
        # Whatever the result, it must be possible to show it.
        assert all(chart.figure["data"] for chart in analysis.charts(result))
        assert analysis.details(result)
        assert "Failures" in render_to_string(analysis.template, {"result": result})
        return result

    return run


def failures(ages):
    return [f"{age},F" for age in ages]


def said(result, words):
    return any(words in warning for warning in result["warnings"])


def test_modes_and_their_combination(shared):
    modes = analyse_file("life", shared / "life" / "shock_absorber.csv")["modes"]
    first = next(row for row in modes["rows"] if row["name"] == "Mode1")
    assert first["parameters"] == pytest.approx({"shape": 3.383946, "scale": 31205.8}, rel=1e-6)
    b10 = modes["combined"]["b10"]
    hazard = sum((b10 / row["parameters"]["scale"]) ** row["parameters"]["shape"] for row in modes["rows"])
    assert np.exp(-hazard) == pytest.approx(0.9)


def test_groups_that_differ(shared):
    result = analyse_file("life", shared / "life" / "bleed_system.csv")
    (grouping,) = result["groups"]
    base = next(row for row in grouping["rows"] if row["name"] == "D")
    assert base["parameters"] == pytest.approx({"shape": 2.958060, "scale": 3510.266}, rel=1e-6)
    assert grouping["p_value"] < 1e-4
    assert said(result, "Life differs by group")


def test_the_headline_keeps_to_the_ages_covered(shared):
    result = analyse_file("life", shared / "life" / "bearing_cage.csv")
    assert result["headline"].endswith("fail by 1,650, which is as far as the data go.")
    assert said(result, "extrapolated")
    assert [row["extrapolated"] for row in result["b_lives"]] == [False, True, True, True]


def test_no_estimate_is_null_with_a_warning(life_of):
    result = life_of(["900,F", "300,S", "500,S", "800,S"])
    assert result["parameters"] is None
    assert said(result, "no finite estimate")
    assert said(result, "Weibayes")


def test_one_failure_is_warned_of(life_of):
    assert said(life_of(["500,F", "300,S", "800,S", "900,S"]), "Only 1 failure")


def test_weibayes_with_no_failures(life_of):
    result = life_of(["1000,S", "1500,S", "2000,S"], estimator="weibayes", shape=2)
    assert result["bounds"]["scale"] == [pytest.approx(1774.44, abs=0.005), None]


def test_three_parameters_fall_back_to_two(life_of):
    result = life_of(failures([410, 430, 520, 900, 2000]), distribution="weibull3")
    assert result["parameters"] == pytest.approx({"shape": 1.571782, "scale": 960.035}, rel=1e-6)
    assert said(result, "no interior maximum")


def test_a_bend_is_warned_of_and_best_takes_the_mixture(life_of):
    random = np.random.default_rng(0)
    rows = failures(np.r_[100 * random.weibull(3, 40), 1000 * random.weibull(4, 80)])
    plain, best = life_of(rows), life_of(rows, distribution="best")
    assert all(said(plain, words) for words in ("Poor fit", "bends", "clearly better"))
    assert (plain["distribution"], best["distribution"], said(best, "Poor fit")) == ("weibull", "mixture", False)
    assert analysis.charts(best)[-1].title == "Cross-entropy search"


@pytest.mark.parametrize(
    "parameters",
    [{"distribution": name} for name in LABELS]
    + [{"estimator": "rank_regression"}, {"estimator": "cross_entropy"}, {"shape": 2}, {"bias_correction": "yes"}]
    + [{"bounds": "fisher"}],
)
def test_each_choice_gives_bounds_round_its_estimates(life_of, parameters):
    result = life_of(failures(300 + 500 * np.random.default_rng(1).weibull(2, 40)), age=500, ahead=100, **parameters)
    for row, key in [(result["conditional"], "reliability"), *((row, "age") for row in result["b_lives"])]:
        assert row["bounds"][0] * (1 - 1e-12) <= row[key] < row["bounds"][1]


@pytest.mark.parametrize(
    ("parameters", "name"),
    [({"estimator": "weibayes"}, "shape"), ({"estimator": "rank_regression", "distribution": "gamma"}, "estimator")],
)
def test_choices_that_do_not_go_together(life_of, parameters, name):
    with pytest.raises(CommandError, match=f"^{name}:"):
        life_of(failures([1, 2, 3]), **parameters)


def test_names_are_merged_by_spelling_and_idle_rows_are_counted(life_of):
    rows = ["0,S,", "100,F,Seal leak", "150,F,SEAL  LEAK", "200,F,Bearing", "260,F,"]
    result = life_of(rows, "time,event,mode")
    assert {row["name"]: row["failures"] for row in result["modes"]["rows"]} == {
        "Seal leak": 2,
        "Bearing": 1,
        "Not stated": 1,
    }
    assert said(result, "1 row with no running time")


def test_a_column_of_numbers_that_is_not_used_is_named(tmp_path):
    (path := tmp_path / "lives.csv").write_text("time,event,anzahl,note\n10,F,1,leak\n20,F,2,\n30,S,400,\n")
    assert said(analyse_file("life", path), "Not used: anzahl, note.")


def test_stored_records_compare_a_family_and_rank_installed_units(db, page_as):
    random, rows = np.random.default_rng(2), ["A,OLD,G-ABCD,2020-01-01,,,900", "A,NEW,G-ABCD,2020-01-01,,,50"]
    for number, scale in (("A", 1000), ("B", 400)):
        make(Part, number=number, family="Pumps")
        lives = scale * random.weibull(3, 30)
        rows += [f"{number},{n},G-ABCD,2019-01-01,2019-06-01,U,{life:.0f}" for n, life in enumerate(lives)]
    load("removals", "\n".join(["pn,sn,ac,doi,red,tty,tsi", *rows]))
    run = analyse("life", "A", family=True, ahead=100)
    assert [(grouping["by"], grouping["differ"]) for grouping in run.result["groups"]] == [("part", True)]
    old, new = run.result["units"]
    shape, scale = run.result["parameters"].values()
    assert (old["serial"], new["serial"]) == ("OLD", "NEW")
    assert old["reliability"] == pytest.approx(np.exp((900 / scale) ** shape - (1000 / scale) ** shape))
    assert "P/Ns differ" in page_as("viewer").get(run.get_absolute_url()).text
