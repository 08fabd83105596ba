"""Groups free text that says the same, whatever its case, abbreviations, slips of the pen and side."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from django.utils.text import Truncator

from analytics.methods.repeats import trouble_of

LONGEST_LABEL = 80
# A repeat defect is the same trouble with or without these, but among one part's removals they are the difference.
TELLING = re.compile(
    r"\b(open|clos|limit|intermit|blown|false|spurious|nuisance|los[st]|hard|inspect|bite|no fault|request)", re.I
)


def _gist(text: str) -> Hashable:
    ideas = frozenset(trouble_of(text).weights)
    telling = frozenset(word.casefold() for word in TELLING.findall(text))
    return (ideas, telling) if ideas else text.casefold()


def grouped(texts: Sequence[str]) -> list[str]:
    """Each text's group, named by the commonest wording in it. A blank stays blank."""
    tidy = [" ".join(text.split()) for text in texts]
    groups = defaultdict(list)
    for text, _ in Counter(tidy).most_common():
        groups[_gist(text)].append(text)
    labels: dict[str, str] = {}
    for wordings in groups.values():
        is_mixed = len({text.casefold() for text in wordings}) > 1
        label = Truncator(wordings[0]).chars(LONGEST_LABEL) + (" (or like it)" if is_mixed else "")
        labels |= dict.fromkeys(wordings, label)
    return [labels[text] for text in tidy]
