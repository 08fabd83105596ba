"""The columns that each kind of import knows, and the names and words that operators use for them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from django.db.models import BooleanField, Model

from fleet.models import (
    Aircraft,
    Component,
    Defect,
    Finding,
    Installation,
    Interruption,
    Limit,
    Part,
    ReadingChunk,
    Removal,
    Repair,
    Task,
    Utilisation,
)
from fleet.records.plain import FileColumn, PlainKind
from fleet.records.rules import IDENTIFIERS, IN_LIFE_UNIT

# As a field's unit: whichever its part counts life in.
LIFE_UNIT = "life unit"
ON_WING = "on aircraft"
OFF_WING = "off aircraft"


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    form: str  # text, identifier, number, date, moment or choice
    # Headers that mean this field, best first, in lower case with letters and digits only.
    aliases: tuple[str, ...]
    meanings: Mapping[str, Any] = field(default_factory=dict)
    # The model field whose limits a value must keep.
    stored_in: Any = None

    @property
    def choices(self) -> list[str]:
        """Each meaning, as a person would name it."""
        if self.name == "status":
            return [ON_WING, OFF_WING]
        meanings = [meaning for meaning in self.meanings.values() if meaning is not None]
        return list(dict.fromkeys(("no", "yes")[meant] if isinstance(meant, bool) else meant for meant in meanings))

    @property
    def unit(self) -> str:
        """What a number is stored in. Blank for money, counts and readings."""
        if self.name in IN_LIFE_UNIT or self.name == "age":
            return LIFE_UNIT
        words = self.name.split("_")
        units = [word for word in ("hours", "cycles", "minutes", "days") if word in words]
        return "share" if "probability" in words else next(iter(units), "")


def _words(**meanings: str) -> dict[str, Any]:
    return {
        word: meaning
        for meaning, spellings in meanings.items()
        for word in (meaning.replace("_", ""), *spellings.split())
    }


def yes_no(yes: str = "", no: str = "") -> dict[str, bool]:
    return dict.fromkeys(f"yes y 1 true t x {yes}".split(), True) | dict.fromkeys(f"no n 0 false f {no}".split(), False)


def _column(
    model: type[Model],
    name: str,
    aliases: str = "",
    *,
    called: str = "",
    label: str = "",
    meanings: Mapping[str, Any] | None = None,
) -> Field:
    stored: Any = model._meta.get_field(name)
    forms = {"DateField": "date", "FloatField": "number"}
    forms |= dict.fromkeys(("PositiveSmallIntegerField", "PositiveIntegerField"), "number")
    form = "choice" if meanings else forms.get(stored.get_internal_type(), "text")
    if name in IDENTIFIERS:
        form = "identifier"
    called = called or name
    names = (called.replace("_", ""), *aliases.split())
    return Field(called, label or str(stored.verbose_name), form, names, meanings or {}, stored)


def _of_a_parent(bare: str) -> str:
    """A bare "Assembly P/N" is often the unit's own."""
    holders = ("parent", "nha", "higherassembly", "nexthigherassembly", "higherassy")
    return " ".join(f"{holder}{name}" for holder in holders for name in bare.split())


def sided(bare: str, *sides: str) -> str:
    return " ".join(f"{name}{side} {side}{name}" for side in sides for name in bare.split())


PART_NAMES = "part pn partnumber partno partnum mpn pnr partnbr mfrpn mfrpartnumber manufacturerpartnumber"
SERIAL_NAMES = "serial sn serialnumber serialno serialnum ser serialnbr sernum serno"
OFF = ("off", "removed", "out")
ON = ("on", "installed", "fitted", "in")
AIRCRAFT_NAMES = (
    "registration acreg reg aircraftreg aircraftregistration acregistration acregistr tail tailnumber tailno ac"
    " aircraftcd aircraftid ain"
)

# A header such as "No" or "Line" may only count the file's rows, so it is not among these.
SOURCE_ID = _column(
    Removal,
    "source_id",
    "sourcekey eventno eventnr eventnumber eventid eventref transactionno transactionnumber transactionid recordid"
    " removalno removalnumber removalid historyid uuid guid",
)
# A log's reference is its key too, under one of these headers.
KEYED_REFERENCES = ("eventno", "eventid", "defectid")
CONFIRMED_ON = _column(Removal, "confirmed_on")
PART = _column(Part, "number", f"{PART_NAMES} {sided(PART_NAMES, *OFF)}", called="part")
SERIAL = _column(Component, "serial", f"{SERIAL_NAMES} {sided(SERIAL_NAMES, *OFF)}")
AIRCRAFT = _column(Aircraft, "registration", AIRCRAFT_NAMES, called="aircraft", label="aircraft")
POSITION = _column(Installation, "position", "pos cpi posn positioncode")
AIRCRAFT_TYPE = _column(
    Aircraft, "aircraft_type", "actype fleet fleetcd fleettype acmodel aircraftmodel", label="aircraft type"
)
OPERATOR = _column(Aircraft, "operator", "operatorcd operatorcode airline opr")
DESCRIPTION = _column(Part, "description", "partdescription pndescription partname nomenclature desc pdt")
ATA = _column(Part, "ata_chapter", "ata chapter chaptercd atacode")
REMOVED_ON = _column(
    Removal,
    "removed_on",
    "removaldate remdate remdt removaldt dateremoved removeddate removedate dateofremoval red dateoff offdate removed",
)
OUTCOMES = _words(
    pending="open awaiting awaited inwork tbd",
    confirmed="confirmedfailure failureconfirmed faultconfirmed faultfound failed failure fault cf repaired ber",
    nff="nofaultfound nofaultfoundnff nofault notroublefound ntf nodefectfound cnd notconfirmed testedok",
    induced="induceddamage cid customerinduceddamage damage damaged fod mishandling",
)
TSN = "tsn timesincenew timesincenewhours tsnhours tsnhrs tsnfh tsnh"
CSN = "csn timesincenewcycles tsncycles tsnfc csncycles"
# Spec 2000's shop findings, as a public implementation of it has them.
SHOP_CODES = (
    Field("fault_found", "fault found (yes or no)", "choice", ("ffc",), yes_no("ft", "nt")),
    Field("induced", "damage induced (yes or no)", "choice", ("ffi",), yes_no("in", "ni")),
    Field("received_on", "received by the shop on", "date", ("receivedon", "mrd")),
)
SHOP = _column(Repair, "shop", "shopname repairshop repairstation repairvendor vendor vendorname mro repairedby")
RECEIVED_ON = _column(Repair, "received_on", "datereceived receiveddate datein indate mrd")

STAY = (
    PART,
    SERIAL,
    AIRCRAFT,
    POSITION,
    _column(
        Installation,
        "installed_on",
        "installdate instdate installdt installationdate dateinstalled installeddate dateofinstallation doi dateon"
        " ondate"
        " fitted fitteddate datefitted fittedon installed",
    ),
    _column(
        Removal,
        "hours_since_install",
        "tsi tow fhsinceinstall timesinceinstall timesinceinstallation hourssinceinstallation timesinceinstallhours"
        " tsihours tsihrs"
        " tsifh tsih hoursonwing timeonwing",
    ),
    _column(
        Removal,
        "cycles_since_install",
        "csi cow fcsinceinstall cyclessinceinstallation timesinceinstallcycles tsicycles tsifc csicycles cyclesonwing",
    ),
    _column(Removal, "hours_since_new", TSN),
    _column(Removal, "cycles_since_new", CSN),
    _column(Removal, "hours_since_overhaul", "tso timesinceoverhaul tsohours"),
    _column(Removal, "cycles_since_overhaul", "cso tsocycles timesinceoverhaulcycles"),
    _column(Installation, "hours_at_install", "tsnatinstall tsnwheninstalled tsnatinstallation"),
    _column(Installation, "cycles_at_install", "csnatinstall csnwheninstalled csnatinstallation"),
    _column(Installation, "as_of", "agesasof asofdate asat reportdate statusdate exportdate snapshotdate"),
    _column(Component, "manufactured_on", "dom dateofmanufacture manufacturedate mfgdate mfrdate manufactured"),
    _column(Component, "overhauled_on", "lastoverhauledon lastoverhaul lastoverhauldate overhauldate dateofoverhaul"),
    _column(Component, "inspected_on", "lastinspectedon"),
    _column(Part, "number", _of_a_parent("pn partnumber partno"), called="parent_part", label="assembly's P/N"),
    _column(
        Component, "serial", _of_a_parent("sn serialnumber serialno"), called="parent_serial", label="assembly's S/N"
    ),
    CONFIRMED_ON,
    AIRCRAFT_TYPE,
    OPERATOR,
    DESCRIPTION,
    ATA,
    Field("family", "family of a new part", "text", ("pml",), stored_in=Part._meta.get_field("family")),
)
ON_AIRCRAFT = "onaircraft onac onwing installed fitted inservice flying stillinstalled"
STATUS = Field(
    "status",
    "status",
    "choice",
    ("status", "currentstatus", "unitstatus", "state", "location"),
    dict.fromkeys(ON_AIRCRAFT.split(), True)
    | dict.fromkeys(
        "instore instores store stores instock stock spare serviceable unserviceable inrepair repair atrepair"  # noqa: SIM905
        " underrepair inshop shop atvendor intransit quarantine scrapped scrap removed"
        " offaircraft notinstalled".split(),
        False,
    ),
)
INSTALLED = (*STAY, STATUS)
REMOVALS = (
    *STAY[:5],
    replace(REMOVED_ON, aliases=(*REMOVED_ON.aliases, "transactiondate", "eventdate", "changedate", "date")),
    _column(
        Removal,
        "removal_type",
        "tty remtype us su schedulecategory typeofremoval removalcategory removalcode schedunsched type",
        label="removal type",
        meanings=_words(
            unscheduled="u us uns unsched unsch unplanned nonscheduled unschedule failure",
            scheduled="s sch sched schedule planned hardtime timeexpired",
            other=(
                "o robbery rob robbed cannibalisation cannibalization modification mod convenience"
                " otherrobberymodification"
            ),
        ),
    ),
    _column(Removal, "type_assumed", label="type assumed (yes or no)", meanings=yes_no()),
    *STAY[5:],
    _column(Removal, "reason", "removalreason reasonforremoval defect defectdescription remarks rmt"),
    _column(Removal, "failure_mode", "mode"),
    _column(Removal, "last_good_on", "lastknowngoodon lastknowngood lastgood"),
    _column(Removal, "delay_minutes", "delay delaymin delaymins"),
    _column(Removal, "cancelled", "flightcancelled cancellation canceled", meanings=yes_no()),
    _column(Finding, "outcome", "shopfinding shopresult", called="finding", label="shop finding", meanings=OUTCOMES),
    _column(Finding, "found_on", "findingdate shd"),
    *SHOP_CODES,
    Field(
        "is_removed", "removed (yes or no)", "choice", ("isremoved", "removedbool", "removedflag", "removed"), yes_no()
    ),
    Field(
        "is_installed",
        "still installed (yes or no)",
        "choice",
        ("isinstalled", "stillinstalled", "installedflag", "onwing", "installed", "onaircraft", "current", "censored"),
        yes_no(),
    ),
    STATUS,
    _column(Part, "number", sided(PART_NAMES, *ON), called="part_on", label="P/N on"),
    _column(Component, "serial", sided(SERIAL_NAMES, *ON), called="serial_on", label="S/N on"),
    Field(
        "transaction",
        "transaction (remove or install)",
        "choice",
        ("transaction", "transactiontype", "eventtype", "event", "movement", "action"),
        _words(remove="removal removed r rem off", install="installation installed i inst on fit fitted"),
    ),
)
AIRCRAFT_FIELDS = (
    replace(AIRCRAFT, name="registration", label="registration"),
    _column(Aircraft, "msn", "manufacturerserialnumber manufacturersserialnumber aircraftserialnumber acsn"),
    replace(AIRCRAFT_TYPE, aliases=(*AIRCRAFT_TYPE.aliases, "type", "model")),
    OPERATOR,
    _column(
        Aircraft, "in_service_on", "inservicefrom inservice inservicedate entryintoservice eis deliverydate delivered"
    ),
    _column(Aircraft, "retired_on", "retired retirementdate outofservice"),
    _column(Aircraft, "records_from", "removalsrecordedfrom"),
)
PARTS = (
    replace(PART, aliases=(*PART.aliases, "number")),
    DESCRIPTION,
    ATA,
    _column(Part, "family", "partfamily pml"),
    _column(Part, "superseded_by", "supersededbypn supersedingpn nextpn replacedby"),
    _column(Part, "quantity_per_aircraft", "qpa qtyperaircraft quantity qty"),
    _column(
        Part,
        "life_unit",
        "unit",
        meanings=_words(hours="h fh hrs hour flighthours", cycles="fc cyc cycle flightcycles landings", days="d day"),
    ),
    _column(
        Part, "life_starts", "lifecountsfrom renewedby", meanings=_words(installation="install", overhaul="", new="")
    ),
    _column(Part, "interval", "currentinterval hardtime"),
    _column(Part, "mandatory_limit", "lifelimit limit"),
    _column(Part, "safety_critical", "flightsafety", meanings=yes_no()),
    _column(Part, "guaranteed_mtbur"),
    _column(Part, "replacement_cost", "preventivecost cost"),
    _column(Part, "man_hours", "mh mhrs manhrs labourhours laborhours"),
    _column(Part, "delay_cost_per_hour", "delaycost"),
    _column(Part, "failure_extra_cost"),
    _column(Part, "failure_share"),
    _column(Part, "delay_probability"),
    _column(Part, "mean_delay_minutes"),
    _column(Part, "turnaround_days", "tat shopturnaround"),
    _column(Part, "unit_price", "price listprice"),
    _column(Part, "spares_held", "spares stock sparesowned"),
)
COMPONENTS = (
    PART,
    SERIAL,
    *(one for one in STAY if one.name in ("manufactured_on", "overhauled_on", "inspected_on")),
    _column(Component, "note", "notes remarks comment"),
    _column(Component, "listed_as", meanings={listed: listed for listed in Component.Listed.values}),
)
LIMIT = _column(Limit, "limit", "mandatorylimit lifelimit limitvalue value")
LIMITS = (
    PART,
    LIMIT,
    _column(
        Limit,
        "unit",
        "units limitunit uom",
        meanings=_words(
            hours="h fh hrs hour flighthours",
            cycles="fc cyc cycle flightcycles landings",
            days="d day",
            months="mo mth mths month",
            years="y yr yrs year",
        ),
    ),
    _column(
        Limit,
        "counts_from",
        "origin since from basis",
        meanings=_words(
            new="sincenew tsn csn manufacture",
            overhaul="sinceoverhaul tso cso oh",
            installation="install sinceinstall sinceinstallation tsi csi",
        ),
    ),
    _column(
        Limit,
        "action",
        "task",
        meanings=_words(replace="remove", scrap="discard retire", overhaul="oh restore", inspect="inspection"),
    ),
    _column(Limit, "reference", "source document"),
)
UTILISATION = (
    AIRCRAFT,
    _column(Utilisation, "date", "asof day monthend readingdate"),
    _column(Utilisation, "hours", "totalhours totalfh tah ttsn tsn flighthours fh airframehours"),
    _column(Utilisation, "cycles", "totalcycles totalfc tac tcsn csn flightcycles fc landings airframecycles"),
    _column(Utilisation, "hours", called="hours_flown", label="hours flown in the period"),
    _column(Utilisation, "cycles", called="cycles_flown", label="cycles flown in the period"),
    CONFIRMED_ON,
)
FINDINGS = (
    PART,
    SERIAL,
    REMOVED_ON,
    _column(Finding, "outcome", "finding shopfinding result shopresult status", meanings=OUTCOMES),
    _column(Finding, "found_on", "findingdate shopdate reportdate date shd"),
    *(RECEIVED_ON if code.name == "received_on" else code for code in SHOP_CODES),
    SHOP,
    _column(Finding, "failure_mode", "mode"),
    _column(Finding, "note", "notes remarks comment rmt"),
)
REPAIRS = (
    PART,
    SERIAL,
    _column(Repair, "repaired_on", "repairdate daterepaired date dateout outdate"),
    _column(
        Repair,
        "action",
        "type repairtype workscope kind",
        meanings=_words(repair="repaired rep", overhaul="overhauled oh ovh", scrap="scrapped ber"),
    ),
    _column(
        Repair, "place", "where location", meanings=_words(shop="intheshop inshop workshop", on_wing="onaircraft line")
    ),
    SHOP,
    RECEIVED_ON,
    _column(Repair, "damage_type", "damage"),
    _column(Repair, "cost", "repaircost"),
    _column(Repair, "downtime_days", "downtime"),
    _column(Repair, "hours_since_new", TSN),
    _column(Repair, "cycles_since_new", CSN),
    _column(Repair, "reference", "workorder wo"),
    _column(Repair, "note", "notes remarks comment"),
)
_OF_A_LOG_ENTRY = (
    replace(AIRCRAFT, aliases=(*AIRCRAFT.aliases, "registrynnumber", "nnumber")),
    _column(Defect, "ata_chapter", "ata chapter chaptercd atacode jasc jasccode"),
)
_OF_ITS_AIRCRAFT = (AIRCRAFT_TYPE, replace(OPERATOR, aliases=(*OPERATOR.aliases, "operatordesignator")))
DEFECTS = (
    *_OF_A_LOG_ENTRY,
    _column(
        Defect,
        "reported_on",
        "datereported reporteddate reportdate defectdate difficultydate dateraised raiseddate raisedon date",
    ),
    _column(
        Defect,
        "text",
        "defect defecttext defectdescription discrepancy complaint squawk snag writeup problem description",
    ),
    _column(
        Defect,
        "source",
        "defectsource defecttype reporttype type",
        meanings=_words(
            pilot="p pirep pireps pilotreport crew flightcrew flightdeck cockpit captain",
            maintenance="m marep mareps maintenancereport maint mx mechanic engineer line",
            cabin="c carep cabrep cabinreport cabincrew cabinlog cab",
        ),
    ),
    _column(Defect, "action", "actiontaken correctiveaction rectification rectificationaction resolution fix"),
    _column(Defect, "deferred", "deferral isdeferred", meanings=yes_no("deferred")),
    _column(
        Defect,
        "mel_category",
        "melcat mel deferralcategory",
        meanings={f"{prefix}{one.lower()}": one for one in Defect.MelCategory.values for prefix in ("", "cat", "mel")},
    ),
    _column(Defect, "closed_on", "dateclosed closeddate cleareddate datecleared clearedon"),
    _column(
        Defect,
        "reference",
        "ref defectno defectnumber defectid operatorcontrolnumber controlnumber logpage techlogpage workorder wo",
    ),
    *_OF_ITS_AIRCRAFT,
)
INTERRUPTIONS = (
    *_OF_A_LOG_ENTRY,
    _column(Interruption, "occurred_on", "eventdate flightdate occurrencedate departuredate date"),
    _column(
        Interruption,
        "kind",
        "interruptiontype eventtype interruption type event",
        meanings=_words(
            delay="dly del delayed technicaldelay techdelay",
            cancellation="cancelled canceled cancel cnx cnl cxl canx",
            turnback="airturnback atb groundturnback gtb returntogate rtg airreturn returntostand ifr",
            diversion="div diverted divert",
        ),
    ),
    _column(Interruption, "delay_minutes", "delay delaymin delaymins minutes mins"),
    _column(Interruption, "cause", "reason description remarks defect"),
    _column(Interruption, "reference", "ref eventno eventid flight flightno flightnumber fltno"),
    *_OF_ITS_AIRCRAFT,
)
READINGS = (
    PART,
    replace(SERIAL, aliases=(*SERIAL.aliases, "component", "unitid", "unitnumber", "engine", "unit")),
    AIRCRAFT,
    POSITION,
    Field(
        "age",
        "age since new",
        "number",
        ("age", "cycle", "cycles", "hours", "tsn", "csn", "hourssincenew", "cyclessincenew", "time"),
    ),
    Field("timestamp", "timestamp", "moment", ("timestamp", "datetime", "date", "recordedat", "takenat", "time")),
    _column(ReadingChunk, "channel", "parameter sensor signal"),
    Field("value", "value", "number", ("value", "reading", "measurement")),
    _column(ReadingChunk, "unit", "uom units", called="value_unit", label="unit of the value"),
    Field("serial_prefix", "text to put before each S/N", "identifier", ("serialprefix",)),
    Field("outcome", "how each unit's readings end", "choice", (), _words(failed="failure", installed="running")),
)
_OF_OWNERS = {"part": PART, "serial": SERIAL, "aircraft": AIRCRAFT, "task": _column(Task, "number", called="task")}


def _field_for(kind: PlainKind, name: str) -> Field:
    column = kind.columns.get(name, FileColumn())
    if owner := name in kind.names and _OF_OWNERS[name]:
        return replace(owner, aliases=(*owner.aliases, *column.aliases.split()))
    stored = column.like or kind.path(name)
    is_flag = isinstance(kind.model._meta.get_field(stored), BooleanField)
    meanings = yes_no() if is_flag else _words(**column.words)
    label = column.label or (name.replace("_", " ") if column.like else "")
    found = _column(kind.model, stored, column.aliases, called=name, label=label, meanings=meanings)
    return replace(found, form="identifier") if column.is_identifier else found


def fields_of(kind: PlainKind) -> tuple[Field, ...]:
    """Its owners' names, the columns that it describes, and then the model's other fields."""
    described = [*kind.names, *kind.columns]
    own = [one.name for one in kind.model._meta.fields if one.editable and not (one.is_relation or one.primary_key)]
    others = [name for name in own if name not in map(kind.path, described)]
    return tuple(_field_for(kind, name) for name in dict.fromkeys([*described, *others]))
