from datetime import date
from itertools import product

from fleet.records import rules


def test_the_quick_check_of_a_stay_passes_nothing_that_a_rule_refuses(monkeypatch):
    today = date(2020, 1, 2)
    days = (None, date(1900, 1, 1), date(2020, 1, 1), today, date(2020, 1, 3))
    stays = [dict(zip(rules.STAY_DATES, dates, strict=True)) for dates in product(days, repeat=len(rules.STAY_DATES))]
    quick = [list(rules.stay(stay, today)) for stay in stays]
    monkeypatch.setattr(rules, "_runs_in_order", lambda values, today: False)
    assert quick == [list(rules.stay(stay, today)) for stay in stays]
