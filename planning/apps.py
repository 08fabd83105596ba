from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_save

from fleet.common.wiring import Deferred


def _if_undone(instance: Any, **details: Any) -> None:
    """The review loads the analyses, for which an ordinary import should not wait."""
    if instance.undone_at or instance.report.get("voided"):
        Deferred("planning.review.withdrawal.import_saved")(instance=instance, **details)


def _if_of_a_task(instance: Any, **details: Any) -> None:
    if instance.record_type == "fleet.task":
        Deferred("planning.tasks.advice.change_saved")(instance=instance, **details)


def _if_it_may_hold_tasks(instance: Any, update_fields: Any, **details: Any) -> None:
    if instance.kind in ("tasks", "workbook") and instance.has_just_written(update_fields):
        Deferred("planning.tasks.advice.import_saved")(instance=instance, **details)


class PlanningConfig(AppConfig):
    name = "planning"

    def ready(self) -> None:
        from analytics.models.digests import DigestRefresh, digests_renewed
        from analytics.models.monitoring import predictions_changed
        from analytics.models.narrowing import Narrowing
        from analytics.models.programme import AlertStep, nightly_refresh
        from analytics.models.runs import run_finished
        from fleet.models import Change, Finding, Import, Installation, Part, Removal, Repair, User
        from fleet.records.sensors import readings_changed
        from fleet.storage.ledger import stays_ended, undo_considered
        from planning.models.budgets import Budget
        from planning.models.due import due_items_stored
        from planning.models.forecasts import FleetForecast
        from planning.models.recommendations import Recommendation, recommendations_settled
        from planning.models.rules import PolicyRule
        from planning.models.stock import StockPlan
        from planning.models.verdicts import Survey
        from planning.models.work import WorkPlan

        FleetForecast.worker = Deferred("planning.forecast.service.work")
        StockPlan.worker = Deferred("planning.stock.service.work")
        WorkPlan.worker = Deferred("planning.work.service.work")
        Budget.worker = Deferred("planning.budget.service.work")
        Survey.worker = Deferred("planning.verdicts.survey.work")
        DigestRefresh.analyses = (
            Deferred("planning.verdicts.survey.analyses_of"),
            Deferred("planning.tasks.verdicts.analyses_of"),
        )
        FleetForecast.reads = StockPlan.reads = Deferred("planning.forecast.service.reads_of")
        WorkPlan.reads = Deferred("planning.work.service.reads_of")
        Budget.reads = Deferred("planning.budget.service.reads_of")

        nightly_refresh.connect(Deferred("planning.forecast.service.refresh_nightly"), weak=False)
        stays_ended.connect(Deferred("planning.review.verbs.lapse_for"), weak=False)
        post_save.connect(Deferred("planning.rules.typed.change_saved"), Change, weak=False)
        post_save.connect(Deferred("planning.rules.typed.part_saved"), Part, weak=False)
        post_save.connect(Deferred("planning.rules.typed.import_saved"), Import, weak=False)
        post_save.connect(_if_undone, Import)
        post_save.connect(_if_of_a_task, Change)
        post_save.connect(_if_it_may_hold_tasks, Import)
        undo_considered.connect(Deferred("planning.review.withdrawal.warnings_before_undoing"), weak=False)
        post_save.connect(Deferred("analytics.derived.starting.import_saved"), Import, weak=False)
        post_save.connect(Deferred("planning.review.withdrawal.narrowing_saved"), Narrowing, weak=False)
        for record in (Part, Installation, Removal, Finding, Repair):
            post_save.connect(Deferred("planning.review.withdrawal.record_saved"), record, weak=False)
        User.credential_kinds["calendar"] = Deferred("planning.due.calendar_keys.calendar_addresses")
        readings_changed.connect(Deferred("planning.thresholds.watch.readings_arrived"), weak=False)
        predictions_changed.connect(Deferred("planning.prognostics.critical_units.raise_for"), weak=False)
        run_finished.connect(Deferred("planning.prognostics.service.serve_if_awaited"), weak=False)
        run_finished.connect(Deferred("planning.prognostics.retraining.propose_if_needed"), weak=False)

        post_save.connect(Deferred("planning.webhooks.events.recommendation_saved"), Recommendation, weak=False)
        recommendations_settled.connect(Deferred("planning.webhooks.events.recommendations_settled"), weak=False)
        post_save.connect(Deferred("planning.webhooks.events.rule_saved"), PolicyRule, weak=False)
        post_save.connect(Deferred("planning.webhooks.events.alert_step_saved"), AlertStep, weak=False)
        post_save.connect(Deferred("planning.webhooks.events.import_saved"), Import, weak=False)
        due_items_stored.connect(Deferred("planning.webhooks.overdue.tell_of_overdue"), weak=False)
        digests_renewed.connect(Deferred("planning.webhooks.overdue.tell_of_overdue"), weak=False)
        nightly_refresh.connect(Deferred("planning.webhooks.outbox.prune_log"), weak=False)
