"""The words of choice columns that OnWing does not know: answered, remembered, guessed or asked about."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypedDict

from fleet.common.errors import InputError
from fleet.imports.fields import Field
from fleet.imports.questions import Question, ask
from fleet.imports.recognition.choice_words import BLANK, guess_word
from fleet.models import Meaning
from fleet.tabular import Table
from fleet.tabular.spelling import error_in, key_of, text_of
from fleet.tabular.table import word_of

# A column with more unknown words than this is probably free text, and its other words are not asked about.
MOST_ASKED = 25
LONGEST_WORD = 100
# Unless a field gives one of these a meaning, it is a blank, as a dash is.
SAY_NOTHING = {"na", "notapplicable", "nan", "null"}


class WordRead(TypedDict):
    field: str
    header: str
    word: str
    meaning: str
    remembered: bool


@dataclass
class Glossary:
    """One column's field, with the meanings of that column's own words added."""

    choice: Field
    answered: list[WordRead] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)


def answers_for(choice: Field) -> list[str]:
    """What a word of this field may be said to mean."""
    return [*choice.choices, BLANK]


def _meant_by(choice: Field, answer: str) -> object:
    if answer != BLANK and word_of(answer) not in choice.meanings:
        raise InputError(f"“{answer}” is no meaning of {choice.name}. Use {', '.join(answers_for(choice))}.")
    return choice.meanings.get(word_of(answer))


def _place_of(word: str, header: str) -> str:
    """A code such as "Y" or "M" is remembered only for columns with the same header."""
    return key_of(header)[:LONGEST_WORD] if len(word) <= 2 or word in ("yes", "true", "false") or word.isdigit() else ""


def check_answers(given: Mapping[str, str], fields: Mapping[str, Field]) -> None:
    for key, answer in given.items():
        name, _, word = key.partition(":")
        if name not in fields or not fields[name].meanings or not word:
            choices = ", ".join(name for name, own in fields.items() if own.meanings) or "none"
            raise InputError(f"“{key}” should have the form FIELD:WORD. The fields that have words are: {choices}.")
        _meant_by(fields[name], answer)


def glossary_of(kind: str, choice: Field, table: Table, header: str, given: Mapping[str, str]) -> Glossary:
    answers = {
        word_of(key.partition(":")[2]): answer for key, answer in given.items() if key.startswith(f"{choice.name}:")
    }
    stored = Meaning.objects.filter(kind=kind, field=choice.name).values_list("word", "header", "meaning")
    remembered = {word: answer for word, place, answer in stored if place == _place_of(word, header)}
    texts = [text_of(cell) for cell in dict.fromkeys(table.cells(header)) if not error_in(cell)]
    glossary = Glossary(choice)
    meanings = dict(choice.meanings)
    for word, text in {word_of(text): text for text in texts if text != "#N/A"}.items():
        if answer := answers.get(word) or remembered.get(word):
            meanings[word] = _meant_by(choice, answer)
            read = WordRead(field=choice.name, header=header, word=text, meaning=answer, remembered=word not in answers)
            glossary.answered.append(read)
        elif word not in meanings and word in SAY_NOTHING:
            meanings[word] = None
        elif word and word not in meanings and len(text) <= LONGEST_WORD and len(glossary.questions) < MOST_ASKED:
            guess = guess_word(choice.name, text, header)
            # A guess made for another field of the same name is of no use.
            meaning = guess.meaning if guess.meaning in answers_for(choice) else ""
            sure = guess.sure and bool(meaning)
            if sure:
                meanings[word] = _meant_by(choice, meaning)
            taken = f" It was taken for “{meaning}”." if sure else ""
            asked = f"What does “{text}” mean, under “{header}”?{taken}"
            glossary.questions.append(
                ask("word", asked, header=header, field=choice.name, word=text, guess=meaning, blocking=not sure)
            )
    glossary.choice = replace(choice, meanings=meanings)
    return glossary


def remember(kind: str, words: list[WordRead]) -> None:
    for read in words:
        word = word_of(read["word"])
        if not read["remembered"] and len(word) <= LONGEST_WORD:
            Meaning.objects.update_or_create(
                kind=kind,
                field=read["field"],
                header=_place_of(word, read["header"]),
                word=word,
                defaults={"meaning": read["meaning"]},
            )
