"""A report as a workbook, with a sheet for each of its tables."""

from datetime import date
from typing import Any

from analytics.dispatch import figures as dispatch
from analytics.models.programme import Report
from analytics.programme.figures import sheet
from analytics.reports.log import REPEAT_COLUMNS, STATISTICS_COLUMNS
from fleet.tabular.writing import Sheet

ALERT_COLUMNS = {
    "id": "Alert",
    "kind": "Kind",
    "subject": "Subject",
    "headline": "Evidence",
    "status": "Status",
    "corrective_action": "Corrective action",
    "opened": "Opened",
}
# The first release's reports lack these.
FOLLOW_UP_COLUMNS = {"owner": "Owner", "due_on": "Due", "action_on": "Action in effect from", "outcome": "Since then"}
DAYS = ("first_on", "last_on", "due_on", "action_on")


def _plain(columns: dict[str, str], rows: list[dict[str, Any]]) -> Sheet:
    def cell(row: dict[str, Any], name: str) -> Any:
        return date.fromisoformat(row[name]) if name in DAYS and row[name] else row[name]

    return list(columns.values()), ([cell(row, name) for name in columns] for row in rows)


def _by_period(story: dict[str, Any]) -> list[dict[str, Any]]:
    return [row | {"name": row["period"]} for row in story["periods"]]


def _about(report: Report) -> Sheet:
    content = report.content
    fleet = content["fleet"]
    about = {
        "Report": str(report),
        "Summary": " ".join(content.get("headlines") or [fleet["headline"]]),
        "Remarks": report.remarks,
        "Issued by": str(report.issued_by or ""),
        "Issued at": report.issued_at,
        "Records until": content["records_until"],
        **({"Unit of the trend, with rates per 1,000": fleet["trend"]["unit"]} if fleet else {}),
        **{f"Sheet {number}": table["title"] for number, table in enumerate(content["tables"], 1)},
        **content["rules"],
    }
    return ["Item", "Value"], about.items()


def _log_sheets(content: dict[str, Any]) -> dict[str, Sheet]:
    sheets: dict[str, Sheet] = {}
    if content.get("summary"):
        sheets["Summary"] = _plain({"label": "Figure", "value": "Month", "before": "Month before"}, content["summary"])
    if changes := content.get("changes"):
        sheets["Changes"] = ([f"Since {changes['since']}"], [[sentence] for sentence in changes["sentences"]])
    if content.get("statistics"):
        sheets["Fleet statistics"] = _plain(STATISTICS_COLUMNS, content["statistics"])
    if "dispatch_tables" in content or "defect_tables" in content:
        sheets["Dispatch and defects"] = dispatch.sheet(_by_period(content["log"]))
    for name, key in (("Dispatch by group", "dispatch_tables"), ("Defects by chapter", "defect_tables")):
        if tables := content.get(key):
            headers, cells = dispatch.sheet([row for table in tables for row in table["rows"]])
            titles = [table["title"] for table in tables for _ in table["rows"]]
            sheets[name] = (["Table", *headers], [[title, *row] for title, row in zip(titles, cells, strict=True)])
    if content.get("repeats"):
        sheets["Repeats"] = _plain(REPEAT_COLUMNS, content["repeats"])
    return sheets | {table["title"]: (table["headers"], table["rows"]) for table in content.get("task_tables", ())}


def sheets_of(report: Report) -> dict[str, Sheet]:
    content = report.content
    currency = content["currency"]
    is_first_format = "summary" not in content
    sheets = {"About": _about(report), **_log_sheets(content)}
    if fleet := content["fleet"]:
        trend = {name: values for name, values in fleet["trend"].items() if name != "unit"}
        sheets["Fleet"] = sheet(_by_period(fleet), currency)
        sheets["Trend"] = ([name.replace("_", " ").capitalize() for name in trend], zip(*trend.values(), strict=True))
    if content["alerts"] or is_first_format:
        sheets["Alerts"] = _plain(ALERT_COLUMNS | ({} if is_first_format else FOLLOW_UP_COLUMNS), content["alerts"])
    for number, table in enumerate(content["tables"], 1):
        title = table["title"].partition(",")[0].replace("Worst parts by", "Worst")
        sheets[f"{number} {title}"] = sheet(table["rows"], currency)
    return sheets | {name: sheet(rows, currency) for name, rows in report.parts.items()}
