from analytics.history.service import service_history
from analytics.life.traits import traits_of
from fleet.models import Installation, Part
from tests.support import install, make, remove


def test_the_days_of_a_module_leave_out_those_of_its_engine_on_the_shelf(aircraft):
    install("E1", "2021-01-01", part="ENGINE")
    make(Installation, part="MODULE", serial="M1", parent_serial="E1", installed_on="2021-01-01")
    for off, on in (("2021-01-31", "2021-03-01"), ("2021-03-21", "2021-05-01")):
        remove("E1", off, "scheduled", part="ENGINE")
        install("E1", on, part="ENGINE")
    remove("M1", "2021-05-11", part="MODULE")
    traits = traits_of(service_history(Part.objects.get(number="MODULE")))
    assert (list(traits["entry_days"]), list(traits["age_days"])) == ([0, 30, 50], [30, 50, 60])
