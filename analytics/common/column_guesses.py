"""Guesses an analysis's columns from a file's headers and cells, as an import does."""

import re
from collections.abc import Mapping

from analytics.common.event_words import meaning_of
from analytics.common.tables import AGE_HEADERS, UNIT_HEADERS
from fleet.imports.recognition.contents import Contents, contents_of
from fleet.imports.recognition.matching import Match, Sureness, assign, offer
from fleet.imports.recognition.wording import DOUBTFUL, LIKELY, PERHAPS, SURE, Wording
from fleet.imports.vocabulary import phrase_of
from fleet.tabular import Table
from fleet.tabular.numbers import is_number
from fleet.tabular.spelling import key_of

_MEASURE = "hours|time|cycles|days|distance"
_OF_AGES = "hours time cycles days distance since new install overhaul at run total flown period"
WORDINGS = {
    "time": Wording(
        f"{_MEASURE}, upper",
        "end",
        "period",
        also=f"{_OF_AGES} failure end remove event upper limit censored censoring repair inservice onwing"
        " count engine status",
        never="lower start delivered truncation between good",
    ),
    "event": Wording(
        "event|status|censored|censoring|finding",
        "failure",
        also="flag type failure event status censored censoring upper finding",
    ),
    "count": Wording("count", perhaps="number"),
    "entry": Wording("delivered|truncation", perhaps="start", also=f"{_OF_AGES} lower"),
    "lower": Wording(
        "lower, good", "shop", perhaps="start", also=f"{_OF_AGES} limit interval shop", never="truncation"
    ),
    "mode": Wording("mode|cause, failure type", also="failure"),
    "group": Wording("group"),
    "unit": Wording(
        "serial|engine|aircraft|registration|system, unit number|name",
        "unit, number",
        also="part serial aircraft engine",
    ),
    "interval": Wording("interval|between", perhaps=_MEASURE, also=f"{_OF_AGES} failure remove repair"),
    "value": Wording("value"),
}
NUMBERS = ("time", "count", "entry", "lower", "interval", "value")
ORDERED = (("lower", "time"), ("entry", "time"))
BOUND_WORDS = ((re.compile("l$"), "u"), (re.compile("lower"), "upper"), (re.compile("^left$"), "right"))


def mappable(columns: Mapping[str, str]) -> list[str]:
    """A table of readings has no column called "channels", but may have a channel and a value in each row."""
    names = [name for name in columns if name != "channels"]
    return [*names, "channel", "value"] if "channels" in columns else names


def holds_readings(table: Table, columns: Mapping[str, str], given: Mapping[str, str]) -> bool:
    """An analysis that takes either lives or readings has readings if the table names units."""
    takes_either = "unit" in columns and "lower" in columns
    return "channels" in columns or (takes_either and bool(given.get("unit") or table.find(*UNIT_HEADERS)))


def guess_columns(table: Table, columns: Mapping[str, str], given: Mapping[str, str]) -> list[Match]:
    settled = [Match(name, table.require(header), Sureness.CHOSEN, 2) for name, header in given.items() if header]
    # A column called "cycles" is first a candidate for the time. If it is left over, it is found by its name.
    names = [name for name in mappable(columns) if name not in given and name != "cycles"]
    of_readings = holds_readings(table, columns, given)
    usual = {"unit": UNIT_HEADERS, "time": AGE_HEADERS} if of_readings else {}
    for name in names:
        header = table.find(*usual.get(name, [name]))
        if header and all(header != match.header for match in settled):
            settled.append(Match(name, header, Sureness.CERTAIN))

    if "lower" in names and not of_readings:
        settled += _bounds_by_their_names(table, settled)

    # Any other column of readings is a channel, whatever it is called.
    guessable = (
        ("unit", "time") if of_readings else [name for name in WORDINGS if name != "unit" or "lower" not in columns]
    )
    wanted = [name for name in names if name in guessable and all(name != match.field for match in settled)]
    taken = {match.header for match in settled}
    contents = contents_of(table)
    free = [header for header in table.headers if header not in taken and contents[header].texts]
    scores = {(name, header): _score(name, header, contents[header]) for name in wanted for header in free}
    offered = [offer(name, header, score) for (name, header), score in scores.items() if score >= DOUBTFUL]
    matches = assign(settled, offered, contents, ORDERED)
    matches += [match for match in settled if match not in matches]
    return matches if of_readings else matches + _by_elimination(wanted, free, matches, contents)


def _bounds_by_their_names(table: Table, settled: list[Match]) -> list[Match]:
    """Return two columns whose names differ only as those of bounds do, such as hoursl and hoursu."""
    if any(match.field in ("time", "lower") for match in settled):
        return []
    headers = {key_of(header): header for header in table.headers}
    for key, header in headers.items():
        for lower_word, upper_word in BOUND_WORDS:
            if lower_word.search(key) and (upper := headers.get(lower_word.sub(upper_word, key))):
                return [Match("lower", header, Sureness.LIKELY), Match("time", upper, Sureness.LIKELY)]
    return []


def _score(name: str, header: str, contents: Contents) -> float:
    by_header = WORDINGS[name].score(phrase_of(header))
    if name == "event":
        understood = contents.share(meaning_of) > 0.9
        if understood and contents.share(lambda text: len(text) > 5 or text.upper() in "FS") > 0.3:
            return max(SURE - 0.1, by_header)
        is_coded = not contents.are_numbers or set(contents.texts) <= {"0", "1", "2"}
        return by_header if is_coded and len(set(contents.texts)) <= 6 else 0.0
    if name in NUMBERS and (not contents.are_numbers or contents.are_dates):
        return 0.0
    # Whether its numbers are whole is left to the reader, which asks what "1.200" is.
    if name == "count" and _numbers_the_rows(contents):
        return 0.0
    # So R names the counts. In the singular it is more likely a mass.
    if name == "count" and key_of(header) == "weights":
        return LIKELY
    if name in ("mode", "group") and contents.share(meaning_of) == 1 and not contents.are_numbers:
        return min(by_header, PERHAPS)
    return by_header


def _numbers_the_rows(contents: Contents) -> bool:
    steps = {later - earlier for earlier, later in zip(contents.numbers, contents.numbers[1:], strict=False)}
    return len(contents.numbers) > 3 and len(steps) == 1 and steps != {0} and contents.numbers[0] in (0, 1)


def _by_elimination(
    wanted: list[str], free: list[str], matches: list[Match], contents: Mapping[str, Contents]
) -> list[Match]:
    """If one figure is still missing and one column of numbers is left, they go together."""
    missing = [name for name in ("time", "value") if name in wanted and all(name != match.field for match in matches)]
    used = {match.header for match in matches if match.sureness != Sureness.DOUBTFUL}
    left = [
        header
        for header in free
        if header not in used and contents[header].share(is_number) == 1 and not _numbers_the_rows(contents[header])
    ]
    if len(missing) != 1 or len(left) != 1:
        return []
    # Words that OnWing knows, and that did not fit, say that it is something else.
    unexplained = missing == ["value"] or not phrase_of(left[0]).ideas
    return [offer(missing[0], left[0], LIKELY if unexplained else PERHAPS)]
