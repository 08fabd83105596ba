from collections.abc import Iterator

from django.template import Origin
from django.template.loaders import filesystem

from fleet.compatibility.former_names import TEMPLATES


class FormerNameLoader(filesystem.Loader):
    """Finds a template by the name that it had in an earlier release, for drop-in pages that include or extend it."""

    def get_template_sources(self, template_name: str) -> Iterator[Origin]:
        if template_name in TEMPLATES:
            yield from super().get_template_sources(TEMPLATES[template_name])
