"""Removals that are not what their type says. benchmarks/meaning.py runs more parts."""

import numpy as np
import pytest
from django.core.exceptions import ValidationError

from fleet.models import Part
from planning import review
from planning.models import Recommendation
from planning.models.verdicts import Verdict
from planning.verdicts.digest import DIGEST
from tests.situations.lives import weibull
from tests.situations.meanings import SITUATIONS, MeantPart, outcome_of, store
from tests.support import analyse, load

WHEEL = MeantPart(weibull(3, 4000), ratio=6, typed=False)


def test_no_advice_is_dearer_and_each_sign_is_seen(db):
    random = np.random.default_rng(0)
    parts = {f"P{row}": make(random) for row, make in enumerate(SITUATIONS.values())}
    store(parts, random)
    advised = []
    for name, (number, part) in zip(SITUATIONS, parts.items(), strict=True):
        outcome = outcome_of(number, part)
        assert outcome.signs == {part.sign} - {""}, name
        if outcome.saving is not None:
            assert outcome.saving > -0.03, name
            assert outcome.claimed == pytest.approx(outcome.saving, abs=0.1), name
            advised.append(name)
    assert {"Plain wear", "Pairs, the mate as scheduled", "No type, half are failures, answered"} <= set(advised)


@pytest.mark.parametrize("method", ["interval", "policy"])
def test_an_assumed_type_gives_the_break_even_share_and_no_money(method, db):
    store({"P": WHEEL}, np.random.default_rng(0))
    result = analyse(method, "P").result
    by_age = result.get("by_age", result)
    assert (result["proposal"], result["needs_failure_share"]) == (None, True)
    assert (by_age["change"]["yearly_saving"], by_age["change"]["chance_of_saving"]) == (None, None)
    assert not any(row["saving"] for row in result.get("policies", ()))
    by_group = analyse(method, "P", group_by="operator").result["by_group"]
    assert not (by_group and by_group["change"]["yearly_saving"])
    assert "failure-share" in result["warning_codes"]
    assert not Recommendation.objects.exists()

    # In truth, at that share the interval costs what running on does.
    share = result["break_even_failure_share"]
    at_break_even = MeantPart(WHEEL.life, WHEEL.ratio, worn=1 - share)
    assert at_break_even.cost(by_age["interval"]) == pytest.approx(at_break_even.cost(np.inf), rel=0.06)

    assert analyse(method, "P", failure_share=0).result["proposal"] is None
    assert analyse(method, "P", failure_share=0.5).result["corrective_cost"] == 4000 + 0.5 * 20_000
    assert Recommendation.objects.get(status="open").on_typed_costs


def test_the_question_is_answered_on_a_page_and_taken_back_by_api(page_as, api_as):
    store({"P": WHEEL}, np.random.default_rng(0))
    part = Part.objects.get()
    analyse("interval", "P")
    client = page_as("reliability")
    assert "Answer the question" in client.get(f"/parts/{part.pk}/verdict/").text
    address = f"/parts/{part.pk}/failure-share/"
    assert "pays only if over" in client.get(address).text
    assert client.post(address, {"per_cent": 101}).context["form"].errors
    assert page_as("maintenance").post(address, {"per_cent": 90}).status_code == 403
    edit = {"failure_share": 0.9, "change_reason": "Asked the shop"}
    assert api_as("maintenance").patch(f"/api/v1/parts/{part.pk}/", edit, format="json").status_code == 403

    client.post(address, {"per_cent": 90})
    analyse("interval", "P")
    assert Recommendation.objects.get(status="open").yearly_saving > 0

    edit["failure_share"] = None
    assert api_as("reliability").patch(f"/api/v1/parts/{part.pk}/", edit, format="json").status_code == 200
    assert not Recommendation.objects.filter(status="open").exists()
    analyse("interval", "P")
    DIGEST.refresh_all()
    assert Verdict.objects.get().needs_failure_share


def test_advice_cannot_be_approved_once_an_import_has_changed_the_answer(engineer):
    store({"P": WHEEL}, np.random.default_rng(0))
    load("parts", "part,failure_share\nP,0.9")
    assert "failure-share-given" in analyse("interval", "P").result["warning_codes"]
    load("parts", "part,failure_share\nP,0.1")
    with pytest.raises(ValidationError, match="share of true failures has changed"):
        review.approve(Recommendation.objects.get(), engineer)
