"""The monthly reliability report."""

from datetime import date
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.http import HttpResponse

from analytics.common.packing import jsonable
from analytics.models.programme import Level, LogTally, ProgrammeRefresh, ProgrammeRules, Report, Tally
from analytics.programme import refresh
from analytics.programme.figures import RANKINGS, Figures
from analytics.programme.levels import rule_in_words
from analytics.programme.months import first_day, last_day, month_of, period_name
from analytics.programme.periods import LogPeriod, Period
from analytics.programme.trends import trend_summary
from analytics.repeats import finding as repeats
from analytics.reports import changes as report_changes
from analytics.reports.alerts import alerts_of
from analytics.reports.log import log_sections
from analytics.reports.tasks import task_tables
from analytics.reports.workbook import sheets_of
from fleet.common.errors import InputError
from fleet.common.version import __version__
from fleet.models import User
from fleet.storage import ledger
from fleet.web import exports

WORST = 10


def _all_rows(level: str, period: Period) -> list[dict[str, Any]]:
    figures = Figures(level, period)
    return figures.rows(figures.ranked())


def _covering(stored: ProgrammeRefresh, month: date | None) -> tuple[date, dict[type[Period], date]]:
    """The report's month, and the last day of whichever cover it: the removals' figures, the log's, or both."""
    kinds: list[type[Period]] = [Period] if Tally.objects.filter(level=Level.FLEET).exists() else []
    if LogTally.objects.exclude(level=Level.FLEET).exists():
        kinds.append(LogPeriod)
    if not kinds:
        raise InputError("There are no records to report on. Import removals, defects or interruptions first.")
    wanted = month_of(month) if month else max(kind.ending(stored, None, 1).last for kind in kinds)
    spans = {kind: kind.covered(stored) for kind in kinds}
    until = {kind: last for kind, (first, last) in spans.items() if month_of(first) <= wanted <= month_of(last)}
    if not until:
        covered = dict.fromkeys(period_name(month_of(first), month_of(last)) for first, last in spans.values())
        raise InputError(f"The figures cover {' and '.join(covered)}. Choose a month among those.")
    return first_day(wanted), until


def _removal_sections(stored: ProgrammeRefresh, month: date) -> dict[str, Any]:
    single, quarter, year = (Period.ending(stored, month, months) for months in (1, 3, 12))
    parts = Figures(Level.PART, year)
    tables = [(f"By aircraft type, {quarter}", _all_rows(Level.TYPE, quarter))]
    tables.append((f"By ATA chapter, {quarter}", _all_rows(Level.ATA, quarter)))
    for by in ("cost", "unscheduled", "delay_minutes", "shortfall"):
        title = f"Worst parts by {RANKINGS[by].lower()}, {year}"
        tables.append((title, parts.rows(parts.ranked(by, above=0)[:WORST])))
    return {
        "fleet": trend_summary(Level.FLEET, "", single),
        "tables": [{"title": title, "rows": rows} for title, rows in tables if rows],
    }


def draft(stored: ProgrammeRefresh, month: date | None) -> dict[str, Any]:
    month, until = _covering(stored, month)
    rules = ProgrammeRules.in_force()
    content: dict[str, Any] = {"month": month, "records_until": max(until.values()), "fleet": None, "tables": []}
    if Period in until:
        content |= _removal_sections(stored, month)
    if LogPeriod in until:
        content |= log_sections(stored, month)
    has_log = "dispatch_tables" in content or "defect_tables" in content
    stories = (content["log"] if has_log else None, content["fleet"])
    key = report_changes.key_figures(stored, month)
    content = jsonable(
        content
        | {
            "headlines": [story["headline"] for story in stories if story]
            or [f"Nothing is recorded for {month:%B %Y}."],
            "key": key,
            "summary": report_changes.summary_of(stored, month, key),
            "alerts": alerts_of(stored, month),
            "task_tables": task_tables(month),
            "rules": {name: getattr(rules, name) for name in ProgrammeRules.EDITABLE},
            "alert_rule": rule_in_words(rules),
            "currency": settings.CURRENCY,
            "version": __version__,
        }
    )
    if earlier := report_changes.last_issue(month):
        sentences = report_changes.changes_since(earlier, stored, month, key, content)
        content["changes"] = {"since": str(earlier), "sentences": sentences}
    return content


def issue(month: date | None, remarks: str, user: User | None, revision: int = 1) -> Report:
    """Freeze the month's report. Asked for a revision that is already issued, return that one."""
    repeats_behind = repeats.catch_up()
    with ledger.writing() as now:
        standing = refresh.standing()
        if (stored := standing.stored) is None:
            raise ValidationError("There are no figures yet. Refresh the programme first.")
        month, until = _covering(stored, month)
        issued = Report.objects.filter(month=month)
        if report := issued.filter(revision=revision).first():
            if report.remarks != remarks:
                raise ValidationError(f"{report} is already issued, with other remarks. Issue a further revision.")
            return report
        if revision != issued.count() + 1:
            raise ValidationError({"revision": f"The next revision is {issued.count() + 1}."})
        if standing.behind or repeats_behind:
            raise ValidationError("The figures are behind the records. Issue the report once they are refreshed.")
        if (last := max(until.values())) < last_day(month_of(month)):
            raise ValidationError({"month": f"The records stop on {last:%d %b %Y}, before that month ends."})
        spans = (3, 12) if Period in until else ()
        parts = {
            f"Parts, {months} months": _all_rows(Level.PART, Period.ending(stored, month, months)) for months in spans
        }
        content = {"content": draft(stored, month), "parts": parts, "remarks": remarks}
        return Report.objects.create(month=month, revision=revision, issued_by=user, issued_at=now, **content)


def workbook(report: Report) -> HttpResponse:
    return exports.workbook(f"reliability-report-{report.month:%Y-%m}-r{report.revision}", sheets_of(report))
