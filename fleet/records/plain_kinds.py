"""The kinds of record that one description gives in full."""

from fleet.models import Accomplishment, HangarCheck, Modification, OperatorContract, Record, Role, Task, Warranty
from fleet.models.tasks import INTERVAL_FIELDS
from fleet.records import checks, pools, rules, task_intervals, tasks
from fleet.records.plain import FileColumn, PlainKind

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
        "reference": FileColumn(
            "modification mod modno modnumber sb sbno sbnumber servicebulletin", is_identifier=True
        ),
        "embodied_on": FileColumn("embodied embodimentdate dateembodied moddate compliancedate date"),
        "note": FileColumn("notes remarks comment title"),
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
        "covers": FileColumn(
            "cover warrantytype type",
            {"new": "newunits newunit oem", "repair": "repairs shoprepairs shoprepair repaired overhaul"},
        ),
        "supplier": FileColumn("vendor shop manufacturer"),
        "months": FileColumn("warrantymonths"),
        "hours": FileColumn("warrantyhours fh"),
        "cycles": FileColumn("warrantycycles fc"),
        "reference": FileColumn("contract"),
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
        "operator": FileColumn("airline company customer"),
        "aircraft_count": FileColumn("numberofaircraft fleetsize"),
        "yearly_hours": FileColumn("flighthoursayear annualhours"),
        "monthly_hours": FileColumn(like="yearly_hours", label="flight hours a month"),
        "aircraft_yearly_hours": FileColumn(like="yearly_hours", label="flight hours a year, of each aircraft"),
        "aircraft_monthly_hours": FileColumn(like="yearly_hours", label="flight hours a month, of each aircraft"),
        "starts_on": FileColumn("contractstart startofcontract"),
        "ends_on": FileColumn("contractend endofcontract"),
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
        "task": FileColumn(f"{_TASK_NAMES} number", stored_as="number"),
        "title": FileColumn("tasktitle taskdescription description"),
        "aircraft_type": FileColumn("actype fleet fleettype acmodel aircraftmodel type"),
        "ata_chapter": FileColumn("ata chapter"),
        "interval_hours": FileColumn("intervalfh fhinterval intervalflighthours fh flighthours"),
        "interval_cycles": FileColumn("intervalfc fcinterval intervalcy fc cy cyc cycles flightcycles"),
        "interval_days": FileColumn("intervaldy dy days"),
        "interval_months": FileColumn("intervalmo mo months"),
        "interval_years": FileColumn("years ye", like="interval_months", label="interval (years)"),
        "interval_calendar": FileColumn(
            "cal calendar calendarinterval", like="interval_months", label="calendar interval"
        ),
        "interval_unit": FileColumn("calendarunit calunit code unit uom", task_intervals.UNIT_WORDS, like="title"),
        "interval_words": FileColumn("interval intthres intervalthreshold", like="title", label="interval, in words"),
        "threshold_hours": FileColumn("thresholdfh"),
        "threshold_cycles": FileColumn("thresholdfc thresholdcy"),
        "threshold_days": FileColumn("thresholddy"),
        "threshold_months": FileColumn("thresholdmo"),
        "threshold_words": FileColumn("threshold", like="title", label="threshold, in words"),
        "man_hours": FileColumn("mh mhrs manhrs labourhours laborhours"),
        "category": FileColumn(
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
        "task": FileColumn(_TASK_NAMES),
        "done_on": FileColumn(
            "datedone accomplishedon dateaccomplished performedon completedon lastdone donedate date"
        ),
        "result": FileColumn(
            "outcome findings finding",
            {
                "none": "nofinding nofindings nil nilfindings nildefects clean ok sat satisfactory pass passed",
                "finding": "findings defect defectfound unsat unsatisfactory nonroutine",
                "failed": "fail failure inoperative inop failedinservice",
            },
        ),
        "hours_since_done": FileColumn("fhsincelastdone hourssincelastdone fhsincelast"),
        "cycles_since_done": FileColumn("fcsincelastdone cyclessincelastdone fcsincelast"),
        "reference": FileColumn("workorder wo"),
        "note": FileColumn("notes remarks comment"),
        "task_interval_hours": FileColumn(
            "intervalfh intervalhours", like="hours_since_done", label="a new task's hours"
        ),
        "task_interval_cycles": FileColumn(
            "intervalfc intervalcycles", like="hours_since_done", label="a new task's cycles"
        ),
    },
    needs=("task", "aircraft", "done_on", "result"),
    sheet_words=("accomplish", "signoff", "done"),
    day="done_on",
    movable=("task", "aircraft"),
)
CHECKS = PlainKind(
    HangarCheck,
    "Checks",
    # Its date is no part of this, since a check that slips must not be left behind on its old date too.
    identity=("aircraft", "reference"),
    repeated="The aircraft has a check with this reference. Edit that one, or give this one its own, such as A12.",
    rule=checks.check_faults,
    listed=("reference", "aircraft", "starts_on", "ends_on", "man_hours"),
    ordering=("-starts_on", "-id"),
    filtered=("reference",),
    searched=("reference",),
    columns={
        "reference": FileColumn("check checkno checkref checkname checkid workpackage wp", is_identifier=True),
        "starts_on": FileColumn("start startdate plannedstart datein inputdate checkdate"),
        "ends_on": FileColumn("end enddate plannedend dateout outputdate"),
        "man_hours": FileColumn("mh mhrs manhrs labourhours laborhours capacity"),
    },
    needs=("aircraft", "reference", "starts_on"),
    sheet_words=("checks", "hangar", "slots"),
    telltales=("reference", "starts_on"),
    day="starts_on",
    role=Role.PLANNER,
)
# Each refers only to those before it, and to the records of fleet.records.owners.
PLAIN_KINDS: dict[type[Record], PlainKind] = {
    kind.model: kind for kind in (MODIFICATIONS, WARRANTIES, CONTRACTS, TASKS, ACCOMPLISHMENTS, CHECKS)
}
