"""The demo's pages use words that engineers understand, and their templates can be read."""

import re
from html import unescape
from pathlib import Path

from django.conf import settings as django_settings

from planning.models import Recommendation

# Each page's words, and those that they replace because engineers did not understand them.
WORDS = [
    ("/forecast/", "Weight of units' ages", "Rests on ages"),
    ("/forecast/", "Mean error for a part", "Out by"),
    ("/quality/", "as much as four removals would", "worth"),
    ("/quality/", "They are right", "Dismiss all"),
    ("/recommendations/", "its readings match units that fail once in", "hazard reaches"),
    ("/programme/", "Reliability programme", ">Programme<"),
]


def test_the_demo_speaks_plainly_and_gives_each_role_something_to_try(demo_records, page_as, settings):
    settings.DEMO = True
    engineer = page_as("reliability")
    for address, plain, obscure in WORDS:
        text = " ".join(unescape(engineer.get(address).text).split())
        assert (plain in text, obscure in text) == (True, False), address
    assert Recommendation.objects.filter(part__number="FP-2810", status="open").exists()

    lists = set()
    for role in ("viewer", "maintenance", "reliability", "admin"):
        client = page_as(role)
        steps = client.get("/?try").text.partition("What to try in this demo")[2].partition("</section>")[0]
        lists.add(addresses := tuple(re.findall(r'href="([^"]+)"', steps)))
        for address in addresses:
            page = client.get(address, follow=True)
            assert (page.status_code, "Search for" in page.text) == (200, False), address
    assert len(lists - {()}) == 4


def test_no_template_line_is_over_160_characters():
    templates = list(Path(django_settings.TEMPLATES[0]["DIRS"][0]).rglob("*.html"))
    assert templates
    assert not [one.name for one in templates if max(map(len, one.read_text().splitlines())) > 160]
