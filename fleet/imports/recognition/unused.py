"""Whether a column that no field took looks like one that would change the results."""

from fleet.imports.fields import OFF_WING, ON_WING
from fleet.imports.recognition.choice_words import guess_word
from fleet.imports.recognition.contents import Contents
from fleet.imports.vocabulary import phrase_of

_MEASURES = {"time", "hours", "cycles", "days", "distance"}
_PROSE = {"note", "reason", "description", "name", "work", "finding", "shop", "other"}
_LIMITS = {"limit", "interval", "remaining", "scrap"}


def names_places(header: str, contents: Contents) -> bool:
    """Whether the cells put some units off the aircraft, and the header or other cells show that this is meant."""
    ideas = phrase_of(header).ideas
    words = set(contents.texts)
    if len(words) > 40 or (ideas & _PROSE and "status" not in ideas):
        return False
    meanings = {guess.meaning for text in words if (guess := guess_word("status", text, header)).sure}
    return OFF_WING in meanings and (ON_WING in meanings or bool(ideas & {"status", "location", "whereabouts"}))


def resemblance(header: str, contents: Contents) -> str:
    """Such as "an age". Blank if it looks harmless."""
    ideas = phrase_of(header).ideas
    if not contents.texts:
        return ""
    if contents.are_dates:
        return "a limit" if ideas & _LIMITS else ""
    if ideas & _LIMITS or (contents.are_numbers and "due" in ideas):
        return "a limit"
    if contents.are_numbers and "cost" not in ideas:
        if ideas & _MEASURES or {"since", "new"} <= ideas:
            return "an age"
        if "count" in ideas and set(contents.texts) != {"1"}:
            return "a count"
    words = set(contents.texts)
    if len(words) > 40:
        return ""
    if ideas & {"status", "censored", "censoring", "schedule", "unscheduled"}:
        return "a status"
    is_prose = not ideas.isdisjoint(_PROSE)
    tells_where = contents.share(lambda text: guess_word("status", text, header).meaning) > 0.3
    return "a status" if tells_where and not is_prose else ""
