"""`onwing --help`: OnWing's own commands, each with a line, ahead of those that Django and the libraries add."""

import shutil
import textwrap

from django.core.management import ManagementUtility, get_commands, load_command_class

HEADINGS = {
    "onwing": "Running OnWing",
    "fleet": "Users and records",
    "analytics": "Analysing",
    "planning": "Planning",
}


def _own_commands(app: str, width: int) -> list[str]:
    lines = []
    longest = max(len(name) for name, owner in get_commands().items() if owner in HEADINGS)
    for name in sorted(name for name, owner in get_commands().items() if owner == app):
        lead = f"  {name:<{longest}}  "
        summary = load_command_class(app, name).help.partition(". ")[0].removesuffix(".")
        lines += textwrap.wrap(summary, width, initial_indent=lead, subsequent_indent=" " * len(lead))
    return lines


class OnWingUtility(ManagementUtility):
    def main_help_text(self, commands_only: bool = False) -> str:
        if commands_only or self.settings_exception:
            return super().main_help_text(commands_only)
        width = max(shutil.get_terminal_size((120, 24)).columns, 40)
        lines = ["Usage: onwing COMMAND [OPTIONS]", "`onwing COMMAND --help` explains a command and its options."]
        for app, heading in HEADINGS.items():
            lines += ["", heading, *_own_commands(app, width)]
        others = ", ".join(sorted(name for name, owner in get_commands().items() if owner not in HEADINGS))
        lines += ["", "From Django and its libraries"]
        lines += textwrap.wrap(others, width, initial_indent="  ", subsequent_indent="  ")
        return "\n".join(lines)
