import pytest
from django.core.management import CommandError

from fleet import verbs
from planning.costs import costs_of, delay_penalty
from planning.models import Recommendation
from tests.support import SYSTEM, analyse, analyse_file

PAPER = {
    "shape": 2.77,
    "scale": 25_903,
    "preventive_cost": 22_000,
    "corrective_cost": 22_000 + delay_penalty(20 / 59, 43_000, 125),
}


def test_the_papers_case():
    result = analyse_file("interval", **PAPER)
    assert result["interval"] == pytest.approx(19_134.4, abs=0.1)
    assert result["preventive_share"] == pytest.approx(0.649, abs=0.0005)
    assert (result["cost_rate"], result["run_to_failure_cost_rate"]) == pytest.approx((1.899838, 2.271300), abs=1e-6)
    assert result["near_best"][0] < 19_090 < result["near_best"][1]


@pytest.mark.parametrize("change", [{"shape": 1}, {"shape": 0.6}, {"corrective_cost": 22_000}, {"shape": 1.05}])
def test_no_interval_helps(change):
    result = analyse_file("interval", **PAPER | change)
    assert result["interval"] is None
    assert result["warnings"][0].startswith("No interval helps")


@pytest.mark.parametrize("bad", [{"shape": -1}, {"scale": "nan"}, {"shap": 2}])
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(CommandError, match=f"^{next(iter(bad))}:"):
        analyse_file("interval", **PAPER | bad)


def test_delays_are_estimated_from_the_log_unless_stated(pump):
    assert costs_of(pump).corrective == pytest.approx(1000 + 0.25 * 8000 * 2)
    assert costs_of(verbs.correct(pump, {"delay_probability": 0.5}, "Known", SYSTEM)).corrective == pytest.approx(9000)


def test_a_part_without_costs_asks_for_them_and_shows_ratios(pump):
    verbs.correct(pump, {"replacement_cost": None}, "Unknown", SYSTEM)
    result = analyse("interval", "PUMP").result
    assert (result["interval"], Recommendation.objects.count()) == (None, 0)
    assert "the replacement cost" in result["warnings"][0]
    intervals = [row["interval"] for row in result["by_cost_ratio"]]
    assert intervals == sorted(intervals, reverse=True)


def test_no_advice_passes_the_mandatory_limit(pump):
    verbs.correct(pump, {"interval": 100, "mandatory_limit": 333.3}, "Directive", SYSTEM)
    analyse("interval", "PUMP", mandatory_limit=9999)
    assert (Recommendation.objects.get().proposed_value or 333.3) <= 333.3
