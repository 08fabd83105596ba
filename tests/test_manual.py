"""The manual's examples print what it says, and its links and commands lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from django.core.management import get_commands, load_command_class

from tests.support import command

ROOT = Path(__file__).resolve().parent.parent
PAGES = {path: path.read_text() for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]}
MANUAL = "\n".join(PAGES.values())
FILES = dict(re.findall(r"`(\w+\.csv)`[^`]*```csv\n(.*?)```", MANUAL, re.DOTALL))


def examples(language):
    """Return the arguments of each command in blocks of that language, with the lines that stand beneath it."""
    found = []
    for block in re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL):
        for example in block.replace("\\\n", "").split("$ onwing ")[1:]:
            typed, *printed = example.splitlines()
            arguments = shlex.split(typed)
            is_public = any(re.search(r"\.(csv|txt)$", word) and word not in FILES for word in arguments)
            marks = [pytest.mark.accuracy] if is_public else []
            found.append(pytest.param(arguments, printed, id=" ".join(arguments[:2]), marks=marks))
    assert found
    return found


@pytest.mark.parametrize(("arguments", "shown"), examples("console"))
def test_an_example_prints_what_is_shown(arguments, shown, tmp_path, request, db):
    def located(word):
        if word in FILES:
            (tmp_path / word).write_text(FILES[word])
            return tmp_path / word
        return next(request.getfixturevalue("shared").rglob(word)) if word.endswith((".csv", ".txt")) else word

    printed = " ".join(command(*map(located, arguments)).split())
    for line in shown:
        assert " ".join(line.strip("… ").split()) in printed


def test_the_examples_on_the_demo_print_sentences_like_those_shown(demo_records):
    """The demo's figures, names and dates depend on the day, so only each headline's first word is compared."""
    for example in examples("text"):
        arguments, shown = example.values
        assert command(*arguments).split()[0] == shown[0].split()[0], arguments


def test_every_command_and_flag_exists():
    for name, rest in re.findall(r"(?:^|`|\$ |\$\()onwing ([a-z_]+)([^`\n#|]*)", MANUAL, re.MULTILINE):
        usage = load_command_class(get_commands()[name], name).create_parser("onwing", name).format_help()
        assert set(re.findall(r"--[\w-]+", rest)) <= set(re.findall(r"--[\w-]+", usage)), name


def test_every_link_leads_to_a_file_and_a_heading():
    def anchors(text):
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    broken = []
    for page, text in PAGES.items():
        for address, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / address).resolve() if address else page
            if not target.exists() or (anchor and anchor not in anchors(PAGES[target])):
                broken.append(f"{page.name}: {address}#{anchor}")
    assert not broken
