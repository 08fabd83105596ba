"""What a defect report is about, and how alike two reports are."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from analytics.methods.repeats import vocabulary

__all__ = ["Trouble", "likeness", "trouble_of"]

# How much an idea says about which trouble it is.
SUBJECT_WEIGHT = 1.0
SYSTEM_WEIGHT = 0.6
PART_WEIGHT = 0.45
SYMPTOM_WEIGHT = 0.4
# A word that is not in the vocabulary may be what the report is about. That is less likely the more its others say.
UNKNOWN_WEIGHT = 0.8
UNKNOWN_BESIDE_SYSTEM_WEIGHT = 0.45
UNKNOWN_BESIDE_SUBJECT_WEIGHT = 0.3
# A seat or a door by its number, and any other place but a side, which half of all reports share.
STATION_WEIGHT = 1.0
PLACE_WEIGHT = 0.25
# On the overlap, where each report also names a subject that the other does not.
OTHER_SUBJECTS_FACTOR = 0.6
# The overlap that two texts need. Chapters are often miscoded, so a different one only asks for more.
NEEDED_IN_ONE_CHAPTER = 0.33
NEEDED_WITH_ONE_SUBJECT = 0.42
NEEDED_ACROSS_CHAPTERS = 0.55
# A terse report is contained in a full one, so the overlap is mostly a share of the shorter.
SHORTER_SHARE = 0.65
MOST_WORDS = 60
LONGEST_PHRASE = 4
SHORTEST_MISSPELT = 5
SHORTEST_MISTYPED = 8
GEAR = "32"

# A manual's reference or a decimal, which is dropped; then a seat, a door or N1; a word; a number.
_TOKEN = re.compile(r"\d+(?:[-./:,]\d+)+|\b(\d{1,2}[a-k]|[1-5][lr]|[lr][1-5]|n[12]|o2)\b|([^\W\d_]+)|(\d+)")
# Apostrophes, accents, and the stops in "P.A.".
_SILENT = re.compile(r"['’]s\b|['’\u0300-\u036f]|(?<=\b[a-z])\.(?=[a-z]\b)")
_SEAT = re.compile(r"\d{1,2}[a-k]")
_DOOR = re.compile(r"[1-5][lr]|[lr][1-5]")
_ENDING = re.compile(r"(?<=...)(?:ing|ed|(?<![su])s)$")
_DOUBLED_END = re.compile(r"([^s])\1$")
# Without their endings these would be "com", a radio.
_IRREGULAR = dict.fromkeys(("come", "comes", "coming", "came"), "came")
_NUMBER_WORDS = {"one": "1", "two": "2", "three": "3", "four": "4"}


def _word_key(word: str) -> str:
    """The same for "trip", "trips" and "tripped". Abbreviations are too short to have endings."""
    if len(word) <= 3 or not word.isalpha():
        return word
    if word in _IRREGULAR:
        return _IRREGULAR[word]
    stem = _ENDING.sub("", re.sub("(?<=..)ie[sd]$", "y", word))
    return _DOUBLED_END.sub(r"\1", stem).removesuffix("e")


def _key(spelling: str) -> tuple[str, ...]:
    return tuple(map(_word_key, spelling.split("_")))


def _ideas(text: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    for spellings in map(str.split, text.split(",")):
        for spelling in spellings:
            yield spellings[0], _key(spelling)


_WEIGHTED = [
    (vocabulary.SYMPTOMS, SYMPTOM_WEIGHT),
    (vocabulary.PARTS, PART_WEIGHT),
    (vocabulary.SYSTEMS, SYSTEM_WEIGHT),
    *((text, SUBJECT_WEIGHT) for text in vocabulary.SUBJECTS.values()),
]
_IDEAS = {key: idea for text, _ in _WEIGHTED for idea, key in _ideas(text)}
_WEIGHTS = {idea: weight for text, weight in _WEIGHTED for idea, _ in _ideas(text)}
_CHAPTERS = {idea: chapter for chapter, text in vocabulary.SUBJECTS.items() for idea, _ in _ideas(text)}
_PLACES = {
    key: (dimension, place)
    for dimension, places in vocabulary.PLACES.items()
    for place, text in places.items()
    for _, key in _ideas(text)
}
_NOISE, _UNITS, _SETTINGS = (
    {key for _, key in _ideas(text)} for text in (vocabulary.NOISE, vocabulary.UNITS, vocabulary.SETTINGS)
)
_ACTIONS = set(vocabulary.ACTIONS.split())
_MEANINGFUL = _IDEAS.keys() | _NOISE
_PHRASE_STARTS = {key[0] for key in (*_MEANINGFUL, *_PLACES) if len(key) > 1}
_KNOWN_WORDS = {word for key in (*_MEANINGFUL, *_PLACES) for word in key}


def _without_one_letter(word: str) -> set[str]:
    return {word, *(word[:place] + word[place + 1 :] for place in range(1, len(word)))}


def _consonants(word: str) -> str:
    return word[0] + re.sub("[aeiou]", "", word[1:])


_SPELLINGS = sorted(
    {word for text in (*(text for text, _ in _WEIGHTED), vocabulary.NOISE) for word in re.findall("[a-z]{4,}", text)}
)
_BY_SLIP = {slip: word for word in _SPELLINGS if len(word) >= SHORTEST_MISSPELT for slip in _without_one_letter(word)}
_BY_CONSONANTS = {_consonants(word): word for word in _SPELLINGS if len(_consonants(word)) >= 3}
_BY_START = {
    word[:length]: word
    for text in vocabulary.SUBJECTS.values()
    for word in re.findall(r"\b[a-z]{7,}\b", text)
    for length in range(4, len(word))
}


@lru_cache(maxsize=50_000)
def _recognised(word: str) -> str:
    """The key of the known word that this is, misspells or abbreviates. Failing those, its own."""
    key = _word_key(word)
    if key in _KNOWN_WORDS or not word.isalpha():
        return key
    meant = _BY_CONSONANTS.get(word) or _BY_SLIP.get(word) or _BY_START.get(word)
    if not meant and len(word) >= SHORTEST_MISSPELT:
        meant = next((_BY_SLIP[slip] for slip in sorted(_without_one_letter(word)) if _is_slip(word, slip)), None)
    return _word_key(meant) if meant else key


def _is_slip(word: str, shortened: str) -> bool:
    """In a short word one wrong letter makes another word, so only swapped or extra letters are allowed for."""
    meant = _BY_SLIP.get(shortened)
    return meant is not None and (len(word) >= SHORTEST_MISTYPED or set(meant) <= set(word))


@dataclass(frozen=True)
class Trouble:
    """What one report says is wrong. Build it with `trouble_of`.

    Attributes:
        weights: Its ideas, and how much each says.
        places: For each way of telling like things apart, such as "side", those that it names.
        subjects: Those of its ideas that are particular enough to name a trouble.
        unknown: Its words that are not in the vocabulary.
        total: The sum of the weights.
    """

    weights: dict[str, float]
    places: dict[str, set[str]]
    subjects: frozenset[str]
    unknown: tuple[str, ...]
    total: float


def _words_of(text: str) -> list[str]:
    """Of the complaint, without any account of the work that follows it."""
    plain = unicodedata.normalize("NFKD", text[: 20 * MOST_WORDS].casefold())
    plain = _SILENT.sub("", plain)
    words: list[str] = []
    for groups in _TOKEN.findall(plain):
        if (word := "".join(groups)) in _ACTIONS and any((_recognised(one),) in _IDEAS for one in words):
            break
        if word:
            words.append(word)
    return words[:MOST_WORDS]


def _phrases(keys: list[str]) -> Iterator[tuple[str, ...]]:
    """The words, with the longest known phrases joined."""
    start = 0
    while start < len(keys):
        lengths = range(LONGEST_PHRASE, 1, -1) if keys[start] in _PHRASE_STARTS else ()
        longer = (tuple(keys[start : start + length]) for length in lengths)
        phrase = next((one for one in longer if one in _MEANINGFUL or one in _PLACES), (keys[start],))
        yield phrase
        start += len(phrase)


@lru_cache(maxsize=20_000)
def trouble_of(text: str) -> Trouble:
    """Read a report, whatever its case, abbreviations and slips of the pen."""
    phrases = list(_phrases([_recognised(_NUMBER_WORDS.get(word, word)) for word in _words_of(text)]))
    weights: dict[str, float] = {}
    places: dict[str, set[str]] = defaultdict(set)
    numbers = set()
    unknown = []
    for before, phrase, after in zip([(), *phrases], phrases, [*phrases[1:], ()], strict=False):
        word = phrase[0]
        if place := _PLACES.get(phrase):
            places[place[0]].add(place[1])
        if idea := _IDEAS.get(phrase) or (place and place[0] == "circuit" and "hydraulic"):
            weights |= {one: _WEIGHTS[one] for one in (idea, *vocabulary.IMPLIES.get(idea, ()))}
        elif word.isdigit():
            if word in _NUMBER_WORDS.values() and after not in _UNITS and before not in _SETTINGS:
                numbers.add(word)
        elif _SEAT.fullmatch(word) or _DOOR.fullmatch(word):
            places["station"].add("".join(sorted(word)) if _DOOR.fullmatch(word) else word)
        elif not place and phrase not in _NOISE and len(word) > 1:
            unknown.append(word)

    if numbers:
        # Wheels and brakes are numbered across the aircraft, so No. 2 may be on the left.
        places["wheel" if any(_CHAPTERS.get(idea) == GEAR for idea in weights) else "side"] |= numbers
    subjects = frozenset(weights.keys() & _CHAPTERS.keys())
    beside_others = UNKNOWN_BESIDE_SUBJECT_WEIGHT if subjects else UNKNOWN_BESIDE_SYSTEM_WEIGHT
    weights |= dict.fromkeys(
        unknown, beside_others if subjects or SYSTEM_WEIGHT in weights.values() else UNKNOWN_WEIGHT
    )
    for dimension in places.keys() - {"side", "wheel"} if weights else ():
        weight = STATION_WEIGHT if dimension == "station" else PLACE_WEIGHT
        weights |= {f"{dimension} {place}": weight for place in places[dimension]}
    return Trouble(weights, dict(places), subjects, tuple(dict.fromkeys(unknown)), sum(weights.values()))


def are_elsewhere(one: dict[str, set[str]], other: dict[str, set[str]]) -> bool:
    """Whether two sets of places rule each other out, as left and right do."""
    return any(dimension in other and places.isdisjoint(other[dimension]) for dimension, places in one.items())


@lru_cache(maxsize=100_000)
def _is_same_word(one: str, other: str) -> bool:
    """For words outside the vocabulary: whether one is the other cut short, without its vowels, or misspelt."""
    short, long = sorted((one, other), key=len)
    if short[0] != long[0] or len(short) < 3:
        return False
    if (len(short) > 3 and long.startswith(short)) or short == _consonants(long):
        return True
    return len(long) >= SHORTEST_MISSPELT and not _without_one_letter(short).isdisjoint(_without_one_letter(long))


def likeness(one: Trouble, one_chapter: str, other: Trouble, other_chapter: str) -> float:
    """How alike two reports are. From 1 up, they are taken for the same trouble.

    It is the weight of the ideas that they share, as a share of their own, over the share that is needed.

    Args:
        one: A report's text, as read.
        one_chapter: The ATA chapter that it was given, or "".
        other: The other report.
        other_chapter: Its chapter.

    Returns:
        Zero if they name different places, such as left and right.
    """
    in_one_chapter = one_chapter == other_chapter != ""
    if not (one.total and other.total):
        # "Same defect again" has only its chapter to go by.
        return float(in_one_chapter and not are_elsewhere(one.places, other.places))
    pairs = [(idea, idea) for idea in one.weights.keys() & other.weights.keys()]
    for word in one.unknown if other.unknown else ():
        if word not in other.weights and (twin := next((its for its in other.unknown if _is_same_word(word, its)), "")):
            pairs.append((word, twin))
    if not pairs or are_elsewhere(one.places, other.places):
        return 0.0
    shared = sum(max(one.weights[own], other.weights[its]) for own, its in pairs)
    shorter, longer = sorted((one.total, other.total))
    overlap = shared / (shorter**SHORTER_SHARE * longer ** (1 - SHORTER_SHARE))
    # Where one chapter is wrong, the words may still point to the other.
    chapters, other_chapters = ({_CHAPTERS[idea] for idea in own.subjects} for own in (one, other))
    is_related = in_one_chapter or one_chapter in other_chapters or other_chapter in chapters
    names_a_subject = not one.subjects.isdisjoint(other.subjects)
    if one.subjects - other.subjects and other.subjects - one.subjects:
        overlap *= OTHER_SUBJECTS_FACTOR if names_a_subject or is_related else 0
    if is_related:
        return overlap / NEEDED_IN_ONE_CHAPTER
    return overlap / (NEEDED_WITH_ONE_SUBJECT if names_a_subject else NEEDED_ACROSS_CHAPTERS)
