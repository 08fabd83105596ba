"""Guesses what an unknown word of a choice column means, from the words within it."""

from typing import NamedTuple

from fleet.imports.fields import OFF_WING, ON_WING
from fleet.imports.vocabulary import phrase_of
from fleet.tabular.spelling import BLANKS, words_of
from fleet.tabular.table import word_of

# The answer for a word that says nothing.
BLANK = "blank"
_OUTCOMES = {
    "nff": "nff ntf cnd unconfirmed unjustified serviceable ok passed",
    "induced": "induced cid fod mishandling mishandled misuse abuse",
    "confirmed": "confirmed justified verified fault failure failed defect defective",
    "pending": "pending awaiting progress open tba",
}
_CLUES = {
    "status": {
        ON_WING: "installed installation inst fitted mounted wing onwing aircraft ac acft airframe flying insrv",
        OFF_WING: "store stores stored storage stock shelf warehouse vendor supplier mro oem shop workshop repair"
        " overhaul transit quarantine quarantined scrap scrapped ber sold lost spare spares removed uninstalled",
    },
    "removal_type": {
        "unscheduled": "unscheduled unsched unplanned corrective premature failure failed fault faulty defect"
        " defective breakdown inop inoperative ur",
        "scheduled": "scheduled sched planned preventive preventative routine expired expiry timex hard tbo ht sr",
        "other": "robbery robbed rob cannibalised cannibalized cannibalisation cannibalization modification mod"
        " upgrade retrofit convenience m sb",
    },
    "transaction": {
        "remove": "remove removed removal rem rmv rmvl off out",
        "install": "install installed installation inst fit fitted on in",
    },
    "finding": _OUTCOMES,
    "outcome": _OUTCOMES,
    "action": {
        "repair": "repair repaired rep",
        "overhaul": "overhaul overhauled oh ovh ovhl",
        "scrap": "scrap scrapped ber condemned",
    },
    "source": {
        "pilot": "pilot pilots pirep captain cockpit flight",
        "maintenance": "maintenance maint marep mechanic engineer engineering technician hangar",
        "cabin": "cabin attendant purser",
    },
    "kind": {
        "delay": "delay delayed dly late",
        "cancellation": "cancellation cancelled canceled cancel cnx",
        "turnback": "turnback turn return returned atb",
        "diversion": "diversion diverted divert",
    },
    "place": {"shop": "shop workshop vendor mro bench", "on_wing": "wing line situ aircraft ac"},
}
_DENIALS = {"not", "no", "non", "un", "never"}
_OPPOSITES = {ON_WING: OFF_WING, "scheduled": "unscheduled", "confirmed": "nff"}
# What is yet to be, or no longer so: "awaiting installation", "ex aircraft".
_HEDGES = {"awaiting", "await", "ready", "for", "be", "due", "pending", "ex", "from", "was", "off", "out", "possible"}
_YES = {"y", "yes", "1", "true", "x"}
_NO = {"n", "no", "0", "false"}


class WordGuess(NamedTuple):
    # As a person would answer. Blank if there is no guess.
    meaning: str = ""
    # Whether the word is plain enough to act on with nobody there to ask.
    sure: bool = False


def guess_word(field: str, text: str, header: str) -> WordGuess:
    if text.casefold() in BLANKS:
        return WordGuess(BLANK)
    if word_of(text) in _YES | _NO:
        return _guess_flag(field, word_of(text) in _YES, header)
    words = set(words_of(text))
    found = [meaning for meaning, clues in _CLUES.get(field, {}).items() if not words.isdisjoint(clues.split())]
    if not found:
        return WordGuess()
    if len(found) > 1:
        return WordGuess(OFF_WING if "removed" in words and field == "status" else found[0])
    (meaning,) = found
    if words & _DENIALS:
        return WordGuess(_OPPOSITES.get(meaning, ""), meaning in _OPPOSITES)
    if words & _HEDGES and meaning not in (OFF_WING, "pending", "remove"):
        return WordGuess(OFF_WING if field == "status" else meaning)
    # A code of a letter or two means different things to different operators.
    return WordGuess(meaning, len(word_of(text)) > 2)


def _guess_flag(field: str, yes: bool, header: str) -> WordGuess:
    """Yes and no answer the header, as in "Scheduled?"."""
    ideas = phrase_of(header).ideas
    if field == "removal_type" and len(ideas & {"schedule", "unscheduled"}) == 1:
        return WordGuess("scheduled" if yes == ("schedule" in ideas) else "unscheduled", "type" not in ideas)
    if field == "status" and ideas & {"install", "onwing"}:
        return WordGuess(ON_WING if yes else OFF_WING, True)
    return WordGuess()
