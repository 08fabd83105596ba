"""Whether a column that no field took looks like one that would change the results."""

from fleet.imports.recognition.choice_words import guess_word
from fleet.imports.recognition.contents import Contents
from fleet.imports.vocabulary import phrase_of

_MEASURES = {"time", "hours", "cycles", "days", "distance"}
_LIMITS = {"limit", "interval", "remaining", "scrap"}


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
    is_prose = not ideas.isdisjoint(("note", "reason", "description", "name", "work", "finding", "shop", "other"))
    tells_where = contents.share(lambda text: guess_word("status", text, header).meaning) > 0.3
    return "a status" if tells_where and not is_prose else ""
