"""The kinds of record that one description gives in full."""

from fleet.models import Accomplishment, Modification, OperatorContract, Record, Role, Task, Warranty
from fleet.models.tasks import INTERVAL_FIELDS
from fleet.records import pools, rules, task_intervals, tasks
from fleet.records.plain import Column, PlainKind

MODIFICATIONS = PlainKind(
    Modification,
    "Modifications",
    identity=("serial", "part", "reference"),
    repeated="The unit has this modification already. Correct that record instead.",
    rule=rules.modification,
    listed=("reference", "part", "serial", "embodied_on", "note"),
    ordering=("-id",),
    filtered=("reference",),
    searched=("reference",),
    columns={
        "reference": Column("modification mod modno modnumber sb sbno sbnumber servicebulletin", is_identifier=True),
        "embodied_on": Column("embodied embodimentdate dateembodied moddate compliancedate date"),
        "note": Column("notes remarks comment title"),
    },
    needs=("part", "serial", "reference"),
    sheet_words=("modif", "mods", "bulletin"),
    telltales=("serial", "reference", "embodied_on"),
    day="embodied_on",
    movable=("component",),
)
WARRANTIES = PlainKind(
    Warranty,
    "Warranties",
    identity=("part", "covers", "supplier"),
    repeated="The part has such a warranty already. Correct that one instead.",
    rule=rules.warranty,
    listed=("covers", "part", "supplier", "months", "hours", "cycles"),
    ordering=("part__number", "id"),
    filtered=("covers",),
    searched=("supplier",),
    columns={
        "covers": Column(
            "cover warrantytype type",
            {"new": "newunits newunit oem", "repair": "repairs shoprepairs shoprepair repaired overhaul"},
        ),
        "supplier": Column("vendor shop manufacturer"),
        "months": Column("warrantymonths"),
        "hours": Column("warrantyhours fh"),
        "cycles": Column("warrantycycles fc"),
        "reference": Column("contract"),
    },
    needs=("part", "covers", "months|hours|cycles"),
    sheet_words=("warrant",),
    role=Role.RELIABILITY,
)
CONTRACTS = PlainKind(
    OperatorContract,
    "A pool's operators",
    identity=("operator", "starts_on"),
    repeated="The operator has a contract from that day. Edit that one instead.",
    rule=pools.contract_faults,
    listed=("operator", "aircraft_count", "yearly_hours", "starts_on", "ends_on"),
    ordering=("operator", "id"),
    filtered=("operator",),
    searched=("operator",),
    columns={
        "operator": Column("airline company customer"),
        "aircraft_count": Column("numberofaircraft fleetsize"),
        "yearly_hours": Column("flighthoursayear annualhours"),
        "monthly_hours": Column(like="yearly_hours", label="flight hours a month"),
        "aircraft_yearly_hours": Column(like="yearly_hours", label="flight hours a year, of each aircraft"),
        "aircraft_monthly_hours": Column(like="yearly_hours", label="flight hours a month, of each aircraft"),
        "starts_on": Column("contractstart startofcontract"),
        "ends_on": Column("contractend endofcontract"),
    },
    needs=("operator", "|".join(pools.HOURS_COLUMNS)),
    sheet_words=("operator", "airline", "contract", "customer", "compan"),
    role=Role.RELIABILITY,
    from_row=pools.take_yearly_hours,
)
_TASK_NAMES = "taskno tasknumber taskref taskreference taskid taskcode mpdtask mpdref mpdtasknumber taskcard"
TASKS = PlainKind(
    Task,
    "Inspection tasks",
    identity=("task", "aircraft_type"),
    repeated="This task exists for that aircraft type.",
    rule=tasks.task_faults,
    listed=("number", "title", "aircraft_type", *INTERVAL_FIELDS, "category", "man_hours"),
    ordering=("number", "id"),
    filtered=("aircraft_type", "category", "mandatory"),
    searched=("number", "title"),
    columns={
        "task": Column(f"{_TASK_NAMES} number", stored_as="number"),
        "title": Column("tasktitle taskdescription description"),
        "aircraft_type": Column("actype fleet fleettype acmodel aircraftmodel type"),
        "ata_chapter": Column("ata chapter"),
        "interval_hours": Column("intervalfh fhinterval intervalflighthours fh flighthours"),
        "interval_cycles": Column("intervalfc fcinterval intervalcy fc cy cyc cycles flightcycles"),
        "interval_days": Column("intervaldy dy days"),
        "interval_months": Column("intervalmo mo months"),
        "interval_years": Column("years ye", like="interval_months", label="interval (years)"),
        "interval_calendar": Column("cal calendar calendarinterval", like="interval_months", label="calendar interval"),
        "interval_unit": Column("calendarunit calunit code unit uom", task_intervals.UNIT_WORDS, like="title"),
        "interval_words": Column("interval intthres intervalthreshold", like="title", label="interval, in words"),
        "threshold_hours": Column("thresholdfh"),
        "threshold_cycles": Column("thresholdfc thresholdcy"),
        "threshold_days": Column("thresholddy"),
        "threshold_months": Column("thresholdmo"),
        "threshold_words": Column("threshold", like="title", label="threshold, in words"),
        "man_hours": Column("mh mhrs manhrs labourhours laborhours"),
        "category": Column(
            "fec failureeffectcategory msg3category", {one: f"fec{one}" for one in Task.Category.values}
        ),
    },
    needs=("task",),
    sheet_words=("task", "programme", "mpd"),
    telltales=("task", "title|category|man_hours|interval_words"),
    role=Role.RELIABILITY,
    from_row=task_intervals.take_intervals,
    fills_in_identity=True,
)
ACCOMPLISHMENTS = PlainKind(
    Accomplishment,
    "Accomplishments of tasks",
    identity=("task", "aircraft", "done_on"),
    repeated="The task was signed off on this aircraft that day. Edit that record instead.",
    rule=tasks.accomplishment_faults,
    listed=("done_on", "task", "aircraft", "result", "note", "reference"),
    ordering=("-done_on", "-id"),
    filtered=("result",),
    searched=("reference",),
    columns={
        "task": Column(_TASK_NAMES),
        "done_on": Column("datedone accomplishedon dateaccomplished performedon completedon lastdone donedate date"),
        "result": Column(
            "outcome findings finding",
            {
                "none": "nofinding nofindings nil nilfindings nildefects clean ok sat satisfactory pass passed",
                "finding": "findings defect defectfound unsat unsatisfactory nonroutine",
                "failed": "fail failure inoperative inop failedinservice",
            },
        ),
        "hours_since_done": Column("fhsincelastdone hourssincelastdone fhsincelast"),
        "cycles_since_done": Column("fcsincelastdone cyclessincelastdone fcsincelast"),
        "reference": Column("workorder wo"),
        "note": Column("notes remarks comment"),
        "task_interval_hours": Column("intervalfh intervalhours", like="hours_since_done", label="a new task's hours"),
        "task_interval_cycles": Column(
            "intervalfc intervalcycles", like="hours_since_done", label="a new task's cycles"
        ),
    },
    needs=("task", "aircraft", "done_on", "result"),
    sheet_words=("accomplish", "signoff", "done"),
    day="done_on",
    movable=("task", "aircraft"),
)
# Each refers only to those before it, and to the records of fleet.records.owners.
PLAIN_KINDS: dict[type[Record], PlainKind] = {
    kind.model: kind for kind in (MODIFICATIONS, WARRANTIES, CONTRACTS, TASKS, ACCOMPLISHMENTS)
}
