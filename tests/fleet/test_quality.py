from analytics.datasets.lives import load_lives
from fleet.models import Part
from fleet.quality import CHECKS
from tests.support import load

UNTIDY = """ac,pos,pn,sn,doi,red,tty,tsi,tsn,finding
G-ABCD,,PUMP,SOUND,2020-02-01,2020-03-01,U,,,confirmed
G-ABCD,,PUMP,ZERO,2020-02-01,2020-02-01,U,,,
G-EFGH,,PUMP,UNKNOWN,2020-02-01,2020-03-01,U,,,
G-EFGH,,PUMP,AGELESS,2020-02-01,,,,,
G-ABCD,,PUMP,TWICE,2020-02-01,2020-05-01,U,,900,
G-ABCD,,PUMP,TWICE,2020-04-01,2020-06-01,U,,800,
G-ABCD,,PUMP,WAITING,2020-02-01,2020-03-01,U,,,pending
G-ABCD,1,PUMP,FIRST,2020-02-01,,,,,
G-ABCD,1,PUMP,SECOND,2020-03-01,,,,,
"""


def test_each_check_finds_its_records_and_no_others(aircraft, page_as, api_as):
    load("removals", UNTIDY)
    load("utilisation", "ac,date,hours\nG-ABCD,2024-02-01,100")
    found = {check.name: sorted(str(record).split()[2] for record in check.records("PUMP")) for check in CHECKS}
    assert found | {"pending": None} == {
        "zero-age": ["ZERO"],
        "unknown-age": ["UNKNOWN"],
        "unknown-installed": ["AGELESS"],
        "overlap": ["TWICE"],
        "position": ["FIRST", "SECOND"],
        "totals": ["01"],
        "ages": ["TWICE"],
        "pending": None,
    }
    (item,) = api_as("viewer").get("/api/v1/quality-items/?check=pending").json()["results"]
    assert (item["record"], item["part"]) == ("Pending: PUMP S/N WAITING", "PUMP")
    assert f'href="/findings/{item["record_id"]}/"' in page_as("viewer").get("/quality/?check=pending").text
    assert not any(check.count("OTHER") for check in CHECKS)


def test_the_age_checks_list_what_fits_leave_out(aircraft):
    load("removals", UNTIDY)
    stays = load_lives(Part.objects.get()).stays
    listed = {str(record).split()[2] for check in CHECKS[:3] for record in check.records()}
    assert listed == set(stays[stays["left_out"] != ""]["serial"])
