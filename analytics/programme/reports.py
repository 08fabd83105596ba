"""The monthly reliability report."""

from datetime import date
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import HttpResponse

from analytics.common.packing import jsonable
from analytics.models.programme import Alert, Level, ProgrammeRefresh, ProgrammeRules, Report
from analytics.programme import refresh
from analytics.programme.figures import RANKINGS, Figures, Period, sheet
from analytics.programme.months import first_day, last_day
from analytics.programme.trends import trend_summary
from fleet.common.errors import InputError
from fleet.common.version import __version__
from fleet.models import User
from fleet.storage import ledger
from fleet.web import exports

WORST = 10
ALERT_COLUMNS = {
    "id": "Alert",
    "kind": "Kind",
    "subject": "Subject",
    "headline": "Evidence",
    "status": "Status",
    "corrective_action": "Corrective action",
    "opened": "Opened",
}


def _all_rows(level: str, period: Period) -> list[dict[str, Any]]:
    figures = Figures(level, period)
    return figures.rows(figures.ranked())


def draft(stored: ProgrammeRefresh, month: date | None) -> dict[str, Any]:
    single, quarter, year = (Period.ending(stored, month, months) for months in (1, 3, 12))
    if (fleet := trend_summary(Level.FLEET, "", single)) is None:
        raise InputError("There are no stays to report on. Import removals first.")
    parts = Figures(Level.PART, year)
    rules = ProgrammeRules.in_force()
    tables = [(f"By aircraft type, {quarter}", _all_rows(Level.TYPE, quarter))]
    tables.append((f"By ATA chapter, {quarter}", _all_rows(Level.ATA, quarter)))
    for by in ("cost", "unscheduled", "delay_minutes", "shortfall"):
        title = f"Worst parts by {RANKINGS[by].lower()}, {year}"
        tables.append((title, parts.rows(parts.ranked(by, above=0)[:WORST])))
    current = Alert.objects.filter(~Q(status=Alert.Status.CLOSED) | Q(updated_at__date__gte=single.days[0]))
    alerts = [
        {name: getattr(alert, name) for name in ("id", "subject", "headline", "corrective_action")}
        | {"kind": alert.get_kind_display(), "status": alert.get_status_display(), "opened": alert.opened_at.date()}
        for alert in current.order_by("kind", "-id")
    ]
    return jsonable(
        {
            "month": single.days[0],
            "records_until": stored.last_day,
            "fleet": fleet,
            "tables": [{"title": title, "rows": rows} for title, rows in tables if rows],
            "alerts": alerts,
            "rules": {name: getattr(rules, name) for name in ProgrammeRules.EDITABLE},
            "currency": settings.CURRENCY,
            "version": __version__,
        }
    )


def issue(month: date | None, remarks: str, user: User | None, revision: int = 1) -> Report:
    """Freeze the month's report. Asked for a revision that is already issued, return that one."""
    with ledger.writing() as now:
        standing = refresh.standing()
        if standing.stored is None:
            raise ValidationError("There are no figures yet. Refresh the programme first.")
        year = Period.ending(standing.stored, month, 12)
        month = first_day(year.last)
        issued = Report.objects.filter(month=month)
        if report := issued.filter(revision=revision).first():
            if report.remarks != remarks:
                raise ValidationError(f"{report} is already issued, with other remarks. Issue a further revision.")
            return report
        if revision != issued.count() + 1:
            raise ValidationError({"revision": f"The next revision is {issued.count() + 1}."})
        if standing.behind:
            raise ValidationError("The figures are behind the records. Issue the report once they are refreshed.")
        if year.days[1] < last_day(year.last):
            raise ValidationError({"month": f"The records stop on {year.days[1]:%d %b %Y}, before that month ends."})
        parts = {
            f"Parts, {months} months": _all_rows(Level.PART, Period.ending(year.stored, month, months))
            for months in (3, 12)
        }
        content = {"content": draft(standing.stored, month), "parts": parts, "remarks": remarks}
        return Report.objects.create(month=month, revision=revision, issued_by=user, issued_at=now, **content)


def workbook(report: Report) -> HttpResponse:
    content = report.content
    currency = report.content["currency"]
    trend = {name: values for name, values in content["fleet"]["trend"].items() if name != "unit"}
    about = {
        "Report": str(report),
        "Summary": content["fleet"]["headline"],
        "Remarks": report.remarks,
        "Issued by": str(report.issued_by or ""),
        "Issued at": report.issued_at,
        "Records until": content["records_until"],
        "Unit of the trend, with rates per 1,000": content["fleet"]["trend"]["unit"],
        **{f"Sheet {number}": table["title"] for number, table in enumerate(content["tables"], 1)},
        **content["rules"],
    }
    sheets: dict[str, Any] = {
        "About": (["Item", "Value"], about.items()),
        "Fleet": sheet([row | {"name": row["period"]} for row in content["fleet"]["periods"]], currency),
        "Trend": ([name.replace("_", " ").capitalize() for name in trend], zip(*trend.values(), strict=True)),
        "Alerts": (list(ALERT_COLUMNS.values()), ([row[name] for name in ALERT_COLUMNS] for row in content["alerts"])),
    }
    for number, table in enumerate(content["tables"], 1):
        sheets[f"{number} {table['title'].partition(',')[0].replace('Worst parts by', 'Worst')}"] = sheet(
            table["rows"], currency
        )
    sheets |= {name: sheet(rows, currency) for name, rows in report.parts.items()}
    return exports.workbook(f"reliability-report-{report.month:%Y-%m}-r{report.revision}", sheets)
