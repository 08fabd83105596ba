"""What an import asks. The page puts each to the user; the command and the API warn, or stop if they must."""

import shlex
from collections.abc import Sequence
from typing import Literal, TypedDict

from fleet.common.errors import InputError

Subject = Literal["column", "value", "word", "ages", "sheet", "name", "voiding", "origin", "raising"]


class Question(TypedDict):
    about: Subject
    text: str
    # Each of these is blank where it does not apply.
    sheet: str
    header: str
    field: str
    word: str
    guess: str
    # Whether the file, or some of its rows, cannot go in until there is an answer.
    blocking: bool


def ask(
    about: Subject,
    text: str,
    *,
    sheet: str = "",
    header: str = "",
    field: str = "",
    word: str = "",
    guess: str = "",
    blocking: bool = False,
) -> Question:
    return Question(
        about=about, text=text, sheet=sheet, header=header, field=field, word=word, guess=guess, blocking=blocking
    )


def _flags(question: Question) -> list[str]:
    sheet = f"{question['sheet']}:" if question["sheet"] else ""
    field = question["field"] or "FIELD"
    header = question["header"]

    def flag(name: str, value: str) -> str:
        return f"--{name} {shlex.quote(value)}"

    match question["about"]:
        case "column" if question["blocking"] and field != "status":
            return [flag("map", f"{sheet}{field}={header}"), "another header", flag("set", f"{sheet}{field}=VALUE")]
        case "column":
            return [flag("map", f"{sheet}{field}={header}"), flag("ignore", sheet + header)]
        case "value":
            return [flag("set", f"{sheet}{field}=VALUE"), flag("map", f"{sheet}{field}=HEADER")]
        case "word":
            return [flag("mean", f"{field}:{question['word']}={question['guess'] or 'MEANING'}")]
        case "sheet":
            return [flag("holds", f"{question['sheet']}={question['guess'] or 'KIND'}")]
        case "name":
            same = flag("same", f"{question['word']}={question['guess']}")
            return [f"{same} if they are,", f"{flag('same', question['word'] + '=')} if not"]
        case "origin":
            return [flag("counts-from", f"{header}=new"), "overhaul", "installation"]
        case "voiding":
            return [flag("may-void", question["guess"])]
    return [flag("map", f"{sheet}hours_since_install=HEADER"), "--no-ages"]


def with_flags(question: Question) -> str:
    """The question, and how to answer it where there is no page."""
    place = f"{question['sheet']}: " if question["sheet"] and question["about"] != "sheet" else ""
    if question["about"] == "raising":
        return f"{place}{question['text']} If not, undo the import."
    return f"{place}{question['text']} Answer with {' or '.join(_flags(question))}."


def stopping(questions: Sequence[Question]) -> list[Question]:
    """A word stops only its own rows. Without a needed column there are no rows at all."""
    return [question for question in questions if question["blocking"] and question["about"] != "word"]


def require_answers(questions: Sequence[Question]) -> None:
    if unanswered := stopping(questions):
        raise InputError(" ".join(map(with_flags, unanswered)))
