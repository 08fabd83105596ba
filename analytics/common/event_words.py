"""Puts the event column of a file into the words that the analyses read."""

import re
from collections.abc import Mapping
from dataclasses import replace

from analytics.common.tables import EVENTS
from fleet.common.errors import InputError
from fleet.imports.vocabulary import phrase_of
from fleet.tabular import Table, Undecided
from fleet.tabular.numbers import is_number
from fleet.tabular.spelling import BLANKS, error_in, text_of
from fleet.tabular.table import word_of

FAILURE = "failure"
SUSPENSION = "suspension"
FURTHER_WORDS = dict.fromkeys(("exact", "dead", "died", "death", "broken", "unscheduled"), FAILURE) | dict.fromkeys(
    ("right", "rightcensored", "censor", "susp", "survived", "survivor", "unfailed", "notfailed", "alive", "scheduled"),
    SUSPENSION,
)
_NO_FAILURE = re.compile(r"\b(?:no|not|non|ok|nff|run|susp|censor|surviv|sched|plan|prevent|servic|work|good)", re.I)
FLAGS = {"1": True, "true": True, "yes": True, "y": True, "0": False, "false": False, "no": False, "n": False}


def meaning_of(text: str) -> str:
    word = word_of(text)
    return (FAILURE if EVENTS[word] else SUSPENSION) if word in EVENTS else FURTHER_WORDS.get(word, "")


def with_events_from_modes(table: Table, answers: Mapping[str, str]) -> Table:
    """One column may give the mode of each failure, and a word such as "Suspended" for the rest."""
    event, mode = table.names.get("event"), table.names.get("mode")
    header = mode or (event if event and "mode" in phrase_of(event).ideas else None)
    if not header or (event and event != header):
        return table
    texts = [text_of(cell) for cell in table.columns[table.headers.index(header)]]
    answered = {word_of(key.removeprefix("event:")) for key in answers}
    if not (event or any(meaning_of(text) == SUSPENSION for text in set(texts))):
        return table
    # Whatever may not be a mode stays as it is, and so is asked about.
    modes = [
        text
        for text in dict.fromkeys(texts)
        if word_of(text) not in answered and not (meaning_of(text) or is_number(text) or _may_be_no_failure(text))
    ]
    if modes:
        table.note(f"Under “{header}”, these were read as modes of failure: {', '.join(modes[:20])}.")
    added = f"{header} as event"
    events = dict.fromkeys(modes, FAILURE)
    return replace(
        table,
        headers=[*table.headers, added],
        columns=[*table.columns, [events.get(text, text) for text in texts]],
        names=table.names | {"event": added, "mode": header},
    )


def _may_be_no_failure(text: str) -> bool:
    return text.casefold() in BLANKS or bool(error_in(text) or _NO_FAILURE.search(text))


def in_usual_words(table: Table, answers: Mapping[str, str]) -> Table:
    if wrong := [key for key in answers if not key.startswith("event:")]:
        raise InputError(f"“{wrong[0]}” should have the form event:WORD.")
    header = table.require("event") if answers else table.names.get("event")
    if not header:
        return table
    cells = table.cells(header)
    words = {cell: word_of(text_of(cell)) for cell in set(cells) if not error_in(cell)}
    answered = {word_of(key.removeprefix("event:")): meaning for key, meaning in answers.items()}
    meanings = FURTHER_WORDS | _flag_meanings(table, header, set(words.values()) - answered.keys()) | answered
    usual = {cell: meanings[word] for cell, word in words.items() if word in meanings}
    columns = list(table.columns)
    columns[table.headers.index(header)] = [usual.get(cell, cell) for cell in cells] if usual else cells
    return replace(table, columns=columns)


def _flag_meanings(table: Table, header: str, words: set[str]) -> dict[str, str]:
    """1 is a failure, unless the header asks whether the unit was censored."""
    flags = sorted(words & FLAGS.keys())
    ideas = phrase_of(header).ideas
    if not flags or header.casefold() == "event":
        return {}
    if "censoring" in ideas or {"censored", "failure"} <= ideas or ("2" in words and "1" in words):
        raise Undecided(
            f"Under “{header}”, {flags[-1]} may mark a failure or a suspension. Say what each value means.",
            "meanings",
            f"event:{flags[-1]}=MEANING",
        )
    marks_failures = "censored" not in ideas
    meanings = {word: FAILURE if FLAGS[word] == marks_failures else SUSPENSION for word in flags}
    table.note(f"Under “{header}”, {' and '.join(f'{word} is a {meaning}' for word, meaning in meanings.items())}.")
    return meanings
