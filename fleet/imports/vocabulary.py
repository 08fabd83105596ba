"""Turns a header into the ideas that it names, whatever its order of words and its abbreviations."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from fleet.tabular.spelling import words_of

# Each idea, and the words for it.
_IDEAS = {
    # Things
    "part": "part parts pn pno pnr pnum mpn material matl article",
    "serial": "serial serials sn sno snr ser srl esn",
    "unit": "unit units component components comp cmp item lru rotable rot assembly assy equipment eqpt asset inv"
    " machine device specimen subject",
    "number": "number no nr num nbr code cd id ident identifier identification ref reference mark",
    "aircraft": "aircraft ac acft acrft airplane aeroplane plane airframe af helicopter ship host",
    "registration": "registration reg regn rego registr tail immatriculation kennzeichen",
    "position": "position pos posn psn slot zone fin side floc",
    "location": "location loc locn where place site",
    "operator": "operator airline carrier opr aoc",
    "customer": "customer company client lessee cust member",
    "fleet": "fleet model series variant",
    "description": "description desc descr sdesc nomenclature designation keyword noun title",
    "name": "name",
    "ata": "ata chapter chap jasc",
    "system": "system ch section",
    "family": "family interchangeability interchangeable",
    "group": "group grp batch lot population cohort stratum treatment",
    "engine": "engine eng motor",
    # Events
    "install": "install installed installation inst instl instal instd fit fitted fitment fitting mount mounted"
    " mounting attach attached attachment embodied embodiment incoming oncoming ongoing einbau pose",
    "remove": "remove removed removal removals rem remv rmv rmvl rmvd off out dismount dismounted dismounting"
    " demounted detach dismantle disassemble pull outgoing offgoing old uninstalled deinstalled ausbau depose",
    "change": "change changed chg replace replaced swap swapped exchange exchanged",
    "replacement": "replacement repl",
    "event": "event transaction txn trans trx movement move activity occurrence arising incident",
    "failure": "failure failures fail failed failing death",
    "overhaul": "overhaul overhauled oh ovh ovhl ohl recondition refurbish rebuild restoration restore",
    "repair": "repair repaired repairs rep",
    "new": "new manufacture manufactured production built birth",
    "shop": "shop workshop teardown strip inspection inspected test tested bench investigate evaluate examine"
    " analysis diagnosis",
    "done": "completed completion release released finished closed shipped performed carried done",
    "returned": "returned received receipt",
    "retired": "retired retirement withdrawn withdrawal disposal sold deregistration redelivery exit",
    "delivered": "delivery delivered entry entered eis first",
    # Measures
    "date": "date dates dt dte day dated datum timestamp datetime",
    "time": "time age ageing aging life duration runtime usage",
    "hours": "hours hour hrs hr h fh fhs fhrs minutes mins min seconds secs",
    "cycles": "cycles cycle cyc cycs cy fc landings ldg ldgs lndgs flights sectors",
    "days": "days weeks months years",
    "distance": "km kilometres kilometers miles mileage distance revolutions starts",
    "period": "month monthly mth period daily weekly week leg sector trip",
    "yearly": "yearly annual annually annum yr",
    "since": "since snc from after",
    "at": "at when upon",
    "total": "total tot ttl cumulative cum accumulated accum overall counter",
    "run": "run running achieved accrued lasted elapsed consumed logged used operating operated service",
    "flown": "flown airborne utilisation utilization",
    "current": "current curr present today now actual latest",
    "start": "start started begin beginning initial opening",
    "end": "end ending ended stop final closing until",
    "count": "count counts quantity qty frequency freq n cases",
    "per": "per each",
    "cost": "cost costs price charge charges amount invoice invoiced",
    "delay": "delay delays delayed dly interruption",
    "turnaround": "turnaround tat downtime turn",
    "interval": "interval tbo",
    "limit": "limit limits lim llp ultimate maximum max mandatory discard",
    "scrap": "scrap",
    "guarantee": "guaranteed guarantee contractual contract",
    "mtbur": "mtbur",
    "measure": "measure measured uom basis",
    "lower": "lower low left",
    "upper": "upper high right",
    "value": "value reading measurement level signal",
    # Judgements
    "type": "type typ category cat class classification kind nature",
    "schedule": "scheduled sched sch schedule planned",
    "unscheduled": "unscheduled unsched unsch unplanned",
    "status": "status state stat disposition situation",
    "condition": "condition cond",
    "reason": "reason rsn why complaint squawk discrepancy symptom defect snag problem pirep fault wrong trouble"
    " malfunction issue",
    "note": "note notes remark remarks comment comments narrative observation",
    "finding": "finding findings result results outcome verdict conclusion",
    "mode": "mode mechanism",
    "cause": "cause",
    "damage": "damage",
    "work": "work workscope action maintenance maint",
    "cancelled": "cancelled canceled cancellation cancel cnx cnl",
    "flag": "flag flg indicator ind bool is yn",
    "censored": "censored suspended suspension",
    "censoring": "censoring censor cens",
    "truncation": "truncation truncated",
    "report": "report reported extract export snapshot valid figures",
    "order": "order wo ro po job",
    # What makes a column something that OnWing has no field for
    "due": "due next expiry expires expiration forecast estimated expected target warranty",
    "remaining": "remaining remain rul",
    "clerical": "modified created updated upd user mutator printed signed approved by",
    "average": "average avg mean",
    "other": "apu block previous prev prior parent nha alternate alt msn station donor",
    "vendor": "vendor supplier",
}
IDEA_OF = {word: idea for idea, words in _IDEAS.items() for word in words.split()}
_SHORTHAND = {
    "tsi": "time since install",
    "hsi": "hours since install",
    "tsf": "time since install",
    "tow": "time since install",
    "csi": "cycles since install",
    "cow": "cycles since install",
    "lsi": "cycles since install",
    "tsn": "time since new",
    "ttsn": "total time since new",
    "hsn": "hours since new",
    "csn": "cycles since new",
    "tcsn": "total cycles since new",
    "lsn": "cycles since new",
    "tso": "time since overhaul",
    "tsoh": "time since overhaul",
    "hso": "hours since overhaul",
    "cso": "cycles since overhaul",
    "tsr": "time since repair",
    "csr": "cycles since repair",
    "tslsv": "time since visit",
    "cslsv": "cycles since visit",
    "tt": "total time",
    "tc": "total cycles",
    "ttaf": "aircraft total time",
    "tah": "aircraft total hours",
    "tac": "aircraft total cycles",
    "lifetime": "unit total time",
    "ttf": "time failure",
    "tbf": "time between failure",
    "qpa": "count per aircraft",
}
# Words that mean something else together.
_PHRASES = {
    r"\bon (?:the )?(?:wing|aircraft|ac)\b": "onwing",
    r"\boff wing\b": "off",
    r"\b(?:put|went|came) on\b": "install",
    r"\bas (?:of|at)\b": "asof",
    r"\bto date\b": "total",
    r"\bto (?:go|run)\b|\b(?:time|life|hours|hrs|cycles) left\b": "remaining",
    r"\bshop visit\b": "visit",
    r"\bhard time\b": "interval",
    r"\bout of service\b": "outofservice",
    r"\b(?:in|into|entered) service\b": "inservice",
    r"\bphase out\b": "retired",
    r"\bwrite up\b": "complaint",
    r"\bwork order\b": "order",
    r"\boperated by\b": "operator",
    r"\b(?:known|seen) (?:good|serviceable|working|ok)\b": "good",
    r"\bsince (?:mfg|mfr|delivery)\b": "since new",
    r"\b(?:on|at) (?:that|the) (?:day|date|time)\b|\bat time of\b": "at",
    r"^(?:total )?(?:number|no|nr|num) of\b": "count",
    r"\breplaced (?:by|with)\b": "replacement",
    r"\bnumber in state\b": "count",
    r"^min (?=\w)": "minimum ",
    r"\b(?:return|returned|release|released) to service\b": "done",
    r"\b(?:certified|safe|approved|retirement|service) life\b": "limit",
    r"\b(?:tech|technical) ?log (?:entry|text|report)\b": "complaint",
    r"\b(?:functional|install|installed) (?:loc|location)\b": "position",
    r"\b(?:stock|catalogue|catalog) (?:code|no|number)\b": "part",
    r"\b(?:built|build|put) in\b": "install",
    r"\b(?:overhaul|restoration|replacement) period\b": "interval",
    r"\b(?:incl|including|excl|excluding) \w+": "",
    r"\bremoved from\b": "removed",
    r"\bx 1000\b|\bx 100\b": "",
    r"^(.+) in$": r"\1 on",
    # Between other words, "on" only joins them.
    r"(?<=\w )on (?=install|fit|remov)": "at ",
    r"(?<=\w )on (?!date|dt)(?=\w)": "",
}
_OWN_IDEAS = {"whereabouts", "on", "onwing", "asof", "visit", "outofservice", "inservice", "good", "between"}
_FILLER_WORDS = (
    "a an the of to for in it its this that or and not was were has had been be with s t last flight flt flying"
    " came come taken went manufacturer manufacturers mfr mfg oem original pool tech technical pilot text txt qt"
    " operation utc local gmt decimal dec hh mm hhmm ss dd yy yyyy mmm usd eur gbp chf k kh thousand thousands"
    " tenths approx data details info recorded root main primary column std y what which how stated given digit"
    " config dim short long full"
)
_FILLER = frozenset(_FILLER_WORDS.split())
_KNOWN = IDEA_OF.keys() | _SHORTHAND.keys() | _OWN_IDEAS
# A word of fewer letters is too easily found inside another.
_SHORT_PIECES = {"pn", "sn", "ac", "no", "nr", "dt", "cd", "id", "on", "fh", "fc", "at", "of"}
_PIECES = {word for word in _KNOWN if len(word) > 2} | _SHORT_PIECES | {"mfg", "mfr", "oem", "txt", "flt", "last"}
_ENDING = re.compile(r"(?:ations?|ated|ating|ate|ings?|ments?|ions?|ed|als?|es|e|s)$")
# So that "dismantling" and "dismantled" are "dismantle".
_STEMS = {
    stem: word
    for word in sorted(IDEA_OF, reverse=True)
    if len(stem := _ENDING.sub("", word)) > 3 and not stem.startswith(("oper", "stat"))
}
_LONG_WORDS = sorted(word for word in IDEA_OF if len(word) > 5)


@dataclass(frozen=True)
class Phrase:
    ideas: frozenset[str]
    # How many of its words mean nothing to OnWing.
    strangers: int


def _split(word: str) -> list[str] | None:
    """Words that were run together, such as "partnum", in the fewest pieces."""
    best: dict[int, list[str]] = {0: []}
    for end in range(2, len(word) + 1):
        ways = [[*best[start], word[start:end]] for start in best if word[start:end] in _PIECES]
        if ways:
            best[end] = min(ways, key=len)
    return best.get(len(word))


def _known_words(word: str) -> list[str]:
    if word in _KNOWN or word in _FILLER or not 3 < len(word) < 40:
        return [word]
    if stem := _STEMS.get(_ENDING.sub("", word)):
        return [stem]
    # A prefix such as "un" or "re" is no slip of the pen.
    misspelt = [near for near in get_close_matches(word, _LONG_WORDS, 1, 0.87) if near[:2] == word[:2]]
    return _split(word) or misspelt or [word]


@lru_cache(maxsize=4096)
def phrase_of(header: str) -> Phrase:
    signs = header.replace("#", " number ").replace("@", " at ").replace("?", " flag ")
    text = " ".join(known for word in words_of(signs) for known in _known_words(word))
    for pattern, meaning in _PHRASES.items():
        text = re.sub(pattern, meaning, text)
    ideas = set()
    strangers = 0
    for word in text.split():
        if word in _SHORTHAND:
            ideas.update(_SHORTHAND[word].split())
        elif word in _KNOWN:
            ideas.add(IDEA_OF.get(word, word))
        elif word not in _FILLER:
            strangers += 1
    return Phrase(frozenset(ideas), strangers)
