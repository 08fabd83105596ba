"""Loads OnWing's own templates without the line breaks that their formatting puts into tags and sentences.

A sentence in a page is then one run of text, whether it is searched for or shown with its white space kept.
"""

import re

from django.template import Origin
from django.template.loaders import filesystem


class UnwrappingLoader(filesystem.Loader):
    def get_contents(self, origin: Origin) -> str:
        source = super().get_contents(origin)
        if not origin.name.endswith(".html"):
            return source
        return re.sub(r"\s*\n\s*(>?)", lambda found: found[1] or " ", source).strip()
