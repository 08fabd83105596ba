"""How likely one column is to hold one field, from its header and its cells together."""

import math
import re
from dataclasses import replace

from fleet.imports.fields import Field
from fleet.imports.quantities import can_convert, has_strange_unit, stated_unit
from fleet.imports.recognition.choice_words import guess_word
from fleet.imports.recognition.contents import Contents
from fleet.imports.recognition.wording import DECISIVE, DOUBTFUL, LIKELY, PERHAPS, PLAIN, SURE, Wording
from fleet.imports.vocabulary import Phrase, phrase_of
from fleet.records.plausibility import MOST_IN_A_DAY
from fleet.tabular.table import word_of

# What cells that look right add to a header's score.
AGREEMENT = 0.2
_REGISTRATION = re.compile(r"[A-Z0-9]{1,2}-[A-Z]{3,4}|N\d{1,4}[A-Z]{1,2}|JA\d{3}[\dA-Z]|B-\d{4}")
_LOOKS = {
    "aircraft": _REGISTRATION,
    "registration": _REGISTRATION,
    "aircraft_type": re.compile(r"(?:A[23]\d\d|B?7[0-8]7|E-?[12]\d\d|ERJ|CRJ|ATR|DHC|Q400|MD-?\d\d)\b.*", re.I),
    "position": re.compile(r"(?:LH|RH|L|R|LEFT|RIGHT|FWD|AFT|CTR|ONLY|UPR|LWR|#\d|ENG ?\d)(?:[ -].*)?", re.I),
}
# Fields whose words are found in no other column, so that the cells are enough.
_TOLD_BY_CELLS = ("removal_type", "transaction", "finding", "outcome", "status", "life_unit")
# Beside dates, these words only say "date".
_OF_DATES = {"time", "hours", "days"}


def score(field: Field, wording: Wording, header: str, contents: Contents) -> float:
    phrase = phrase_of(header)
    if not contents.texts:
        return 0.0
    if field.form in ("date", "moment"):
        return _date_score(wording, phrase, contents)
    if field.form == "choice":
        return _choice_score(field, wording.score(phrase), header, contents)
    if field.form == "number":
        return _number_score(field, wording.score(phrase), header, contents)
    return _text_score(field, wording.score(phrase), phrase, contents)


def _number_score(field: Field, by_header: float, header: str, contents: Contents) -> float:
    ideas = phrase_of(header).ideas
    if not by_header or not contents.are_numbers or contents.are_dates or not can_convert(field, header):
        return 0.0
    if field.name.endswith("_since_install") and "at" in ideas and ideas.isdisjoint(("since", "onwing")):
        # "Hours at installation" is no time on wing.
        return 0.0 if "install" in ideas else min(by_header, DOUBTFUL)
    if has_strange_unit(header):
        return min(by_header, PERHAPS)
    if field.name in MOST_IN_A_DAY and DOUBTFUL <= by_header < PLAIN and stated_unit(header).name in ("", field.name):
        # More than a month could hold is a total. Less is more likely an amount flown.
        is_total = all(value > 31 * MOST_IN_A_DAY[field.name] for value in contents.numbers if not math.isnan(value))
        return by_header + (AGREEMENT if is_total else -AGREEMENT / 2)
    return by_header


def _date_score(wording: Wording, phrase: Phrase, contents: Contents) -> float:
    if contents.are_dates:
        return wording.score(replace(phrase, ideas=phrase.ideas - _OF_DATES | {"date"}))
    if (
        contents.are_day_counts
        and phrase.ideas & {"date", "period"}
        and phrase.ideas.isdisjoint(_OF_DATES | {"cycles"})
    ):
        return wording.score(replace(phrase, ideas=phrase.ideas | {"date"}))
    return 0.0


def _text_score(field: Field, by_header: float, phrase: Phrase, contents: Contents) -> float:
    is_prose = field.form == "text" and field.name not in ("ata_chapter", "operator", "aircraft_type", "reference")
    if is_prose and (contents.are_dates or contents.are_numbers):
        return 0.0
    if contents.are_dates and ("date" in phrase.ideas or by_header < SURE):
        return 0.0
    if field.form == "identifier" and contents.share(lambda text: len(text.split()) > 2 or len(text) > 40) > 0.5:
        return min(by_header, PERHAPS)
    if (
        field.name == "description"
        and phrase.ideas == {"unit"}
        and not contents.share(lambda text: re.search(r"\d", text))
    ):
        # Under "Component", names and not numbers.
        return by_header + AGREEMENT
    if field.name == "reason" and contents.share(lambda text: word_of(text).endswith(("scheduled", "planned"))) > 0.9:
        return min(by_header, PERHAPS)
    looks = _LOOKS.get(field.name)
    if looks and contents.share(looks.fullmatch) > 0.8:
        by_cells = DOUBTFUL if phrase.ideas & DECISIVE - {"aircraft"} else PERHAPS - 0.02
        return min(max(by_header, by_cells) + AGREEMENT, SURE + 0.04)
    return by_header


def _choice_score(field: Field, by_header: float, header: str, contents: Contents) -> float:
    def meaning(text: str) -> object:
        if word_of(text) in field.meanings:
            return field.meanings[word_of(text)]
        guess = guess_word(field.name, text, header)
        return field.meanings.get(word_of(guess.meaning)) if guess.sure else None

    words = set(contents.texts)
    if len(words) > 40 or contents.are_dates:
        return 0.0
    understood = contents.share(lambda text: meaning(text) is not None)
    meanings = set(map(meaning, words)) - {None}
    if field.name == "status" and True not in meanings:
        # "Serviceable" throughout says nothing of where the units are.
        return min(by_header, PERHAPS + 0.02)
    if not understood and by_header < LIKELY:
        return 0.0
    if understood < 0.5:
        return by_header if field.name in ("removal_type", "outcome") or understood else min(by_header, PERHAPS)
    by_cells = 0.0
    if field.name in _TOLD_BY_CELLS and _is_told_by_cells(field, contents, meanings):
        foreign = phrase_of(header).ideas & DECISIVE - {"remove", "install", "repair", "aircraft", "serial"}
        by_cells = PERHAPS if foreign or understood < 0.7 else PLAIN + 0.05 * understood
    # Cells of two different meanings bear the header out, even among words that are not known.
    agreement = AGREEMENT * (1 if len(meanings) > 1 else understood)
    return max(min(by_header + agreement, SURE + 0.04) if by_header >= DOUBTFUL else 0.0, by_cells)


def _is_told_by_cells(field: Field, contents: Contents, meanings: set[object]) -> bool:
    """Free text may hold a telling word too, so some cell must be the very word."""
    words = {word_of(text) for text in contents.texts}
    if field.name == "removal_type":
        return any("sch" in word or "planned" in word for word in words) or words == {"u", "s"}
    if field.name in ("finding", "outcome"):
        return "nff" in meanings
    return len(meanings) > 1 and (field.name == "status" or words <= field.meanings.keys()) and max(map(len, words)) > 1
