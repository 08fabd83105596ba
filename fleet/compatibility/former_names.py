"""Where the modules, names and templates of earlier releases are now. Add to this whenever you move or rename one."""

# Each former module lists the present modules that hold its names:
#   "name"      has moved there,
#   "_name"     has become private, and
#   "old=new"   has been renamed.
# If the former module no longer exists, the first is its successor, and holds every name that is not listed.
# A former package lists nothing.
MODULES: dict[str, dict[str, str]] = {
    "analytics.analyses": {},
    "analytics.analyses.life": {"analytics.life.analysis": "", "analytics.common.wording": "between"},
    "analytics.analyses.life_charts": {"analytics.life.charts": "", "analytics.common.wording": "bounds_name"},
    "analytics.analyses.life_fit": {"analytics.life.fitting": ""},
    "analytics.analyses.life_study": {"analytics.life.study": "", "analytics.common.wording": "DIFFERENT p_text"},
    "analytics.analyses.next_removal": {"analytics.next_removal.analysis": ""},
    "analytics.analyses.remaining_life": {"analytics.remaining_life.analysis": ""},
    "analytics.analyses.repairable": {"analytics.repairable.analysis": ""},
    "analytics.analysis": {
        "analytics.common.description": "",
        "analytics.common.parameters": "Parameters ParameterForm Positive Flag",
    },
    "analytics.api": {},
    "analytics.api.alerts": {"analytics.programme.api.alerts": ""},
    "analytics.api.predictions": {"analytics.monitoring.api": ""},
    "analytics.api.programme": {"analytics.programme.api.figures": "asked=checked_query"},
    "analytics.api.quality": {"analytics.quality.api": ""},
    "analytics.api.reports": {"analytics.programme.api.reports": ""},
    "analytics.api.runs": {"analytics.runs.api": "_described"},
    "analytics.batches": {"analytics.runs.batches": "_attempt"},
    "analytics.charts": {"analytics.common.charts": "_values _translucent"},
    "analytics.datasets": {},
    "analytics.datasets.demand": {"planning.spares.inputs": ""},
    "analytics.datasets.histories": {"analytics.history.readings": "History=SensorHistory Histories=SensorHistories"},
    "analytics.datasets.intervals": {"analytics.next_removal.inputs": ""},
    "analytics.datasets.life_table": {
        "analytics.life.inputs": "",
        "analytics.common.tables": "FAILED EVENTS UNITS unit_in check=refuse_where one_spelling",
    },
    "analytics.datasets.lives": {"analytics.history.lives": "", "analytics.life.inputs": "life_inputs"},
    "analytics.datasets.monitored": {"analytics.monitoring.inputs": "Readings=WideReadings"},
    "analytics.datasets.repairs": {"analytics.repairable.inputs": ""},
    "analytics.datasets.service": {"analytics.history.usage": ""},
    "analytics.digests": {"analytics.common.digests": ""},
    "analytics.filters": {"analytics.runs.filters": ""},
    "analytics.management.commands.analyse": {"analytics.management.commands.analyse": "_on_records _description"},
    "analytics.methods.condition.lives": {
        "analytics.methods.condition.lives": "Life=MonitoredLife Unit=MonitoredUnit",
        "analytics.methods.kaplan_meier": "Survival=KaplanMeier",
    },
    "analytics.methods.condition.markov": {"analytics.methods.condition.markov": "Chain=MarkovChain"},
    "analytics.methods.condition.remaining": {"analytics.methods.condition.remaining": "Model=RemainingLifeModel"},
    "analytics.methods.condition.survival": {
        "analytics.methods.condition.survival": "Settings=SurvivalSettings Model=SurvivalModel"
    },
    "analytics.methods.condition.wear": {"analytics.methods.condition.wear": "Wear=WearIndex"},
    "analytics.methods.cross_entropy": {"analytics.methods.cross_entropy": "Search=CrossEntropySearch"},
    "analytics.methods.degradation": {"analytics.methods.degradation.model": "State=WearState"},
    "analytics.methods.degradation.model": {"analytics.methods.degradation.model": "Scale=SignalScale State=WearState"},
    "analytics.methods.life": {"analytics.methods.life.distributions": "Life=LifeDistribution"},
    "analytics.methods.life.distributions": {"analytics.methods.life.distributions": "Life=LifeDistribution"},
    "analytics.methods.newton": {"analytics.methods.newton": "Peak=Optimum climb=newton_maximise"},
    "analytics.methods.next_removal.rolling": {
        "analytics.methods.next_removal.rolling": "Predictions=RollingPredictions Histories=IntervalHistories"
    },
    "analytics.models.monitoring": {
        "analytics.models.monitoring": "Predictions=PredictionQuerySet",
        "analytics.monitoring.service": "refresh_predictions=readings_arrived",
    },
    "analytics.models.programme": {"analytics.programme.nightly": "schedule_nightly"},
    "analytics.monitoring": {
        "analytics.monitoring.service": (
            "COLUMNS MOST_NAMED module_of charts_of put_in_service retire readings_arrived named rebuilt work store"
        )
    },
    "analytics.packing": {"analytics.common.packing": ""},
    "analytics.pages": {},
    "analytics.pages.alerts": {"analytics.programme.pages.alerts": "_alert_list _page _alert_detail _alert_step"},
    "analytics.pages.behind": {"analytics.common.polling": ""},
    "analytics.pages.channels": {"analytics.monitoring.pages.channels": ""},
    "analytics.pages.predictions": {
        "analytics.monitoring.pages.predictions": "",
        "analytics.monitoring.filters": "serving_methods PredictionFilter current",
    },
    "analytics.pages.programme": {
        "analytics.programme.pages.figures": (
            "linked=with_links told=trend_context _live_alerts _ranking _trend catching_up=_refresh_progress"
            " _part_panel _rules"
        )
    },
    "analytics.pages.quality": {"analytics.quality.pages": ""},
    "analytics.pages.reports": {
        "analytics.programme.pages.reports": (
            "shown=_report_context _report_list _report_draft _report_issue _report_detail"
        )
    },
    "analytics.pages.results": {"analytics.runs.pages.downloads": "_result_table _download"},
    "analytics.pages.runs": {
        "analytics.runs.pages.runs": (
            "_run_list _run_start _run_detail _run_records _run_cancel _run_repeat _part_panel"
        ),
        "analytics.runs.verbs": "records_of",
    },
    "analytics.pages.workbench": {
        "analytics.runs.pages.workbench": "on_the_bench=_runs_without_records _choose _workbench"
    },
    "analytics.pattern_wording": {"analytics.survival.patterns": ""},
    "analytics.prognosis": {"analytics.monitoring.prognosis": ""},
    "analytics.programme.alerts": {"analytics.programme.filters": "AlertFilter"},
    "analytics.programme.asking": {"analytics.programme.forms": "Question=FiguresQuery"},
    "analytics.programme.exposure": {
        "analytics.programme.exposure": "forward=_non_negative Pieces=MonthlyPieces _first_days cut=cut_into_months"
    },
    "analytics.programme.figures": {"analytics.programme.figures": "work_out=_rates_and_bounds _against_guarantee"},
    "analytics.programme.nightly": {"analytics.programme.nightly": "_outdated_runs"},
    "analytics.programme.refresh": {"analytics.programme.refresh": "_affects_all _programme_start _read_parts _Groups"},
    "analytics.programme.reports": {"analytics.programme.reports": "_all_rows"},
    "analytics.programme.signs": {
        "analytics.programme.alert_rules": "Sign=AlertEvidence _removals_between hungry_positions=outlying_positions"
    },
    "analytics.programme.tally": {"analytics.programme.tally": "_events_of _fleet_basis"},
    "analytics.programme.trends": {"analytics.programme.trends": "story=trend_summary _trend"},
    "analytics.quality": {
        "analytics.quality.checks": (
            "PENDING_DAYS FRESH_DAYS LEFT_OUT Check CHECKS running_backward flaws_of_part pending_findings"
            " flaws_of_aircraft DIGESTS catch_up flaws counts"
        )
    },
    "fleet.access": {"fleet.web.access": ""},
    "fleet.api.readings": {"fleet.api.readings": "_chunks_asked_for _described"},
    "fleet.api.records": {"fleet.api.records": "_collection"},
    "fleet.api.serializers": {"fleet.api.serializers": "_name_field _owners _build"},
    "fleet.arrays": {"fleet.common.arrays": ""},
    "fleet.catalogue": {"fleet.web.catalogue": "_unit_names"},
    "fleet.conflicts": {"fleet.records.conflicts": "_repeated"},
    "fleet.database": {"fleet.storage.database": "_migrating"},
    "fleet.discovery": {"fleet.common.discovery": ""},
    "fleet.errors": {"fleet.common.errors": ""},
    "fleet.exports": {"fleet.web.exports": "_with_carried_ages"},
    "fleet.filters": {"fleet.web.filters": "_hidden_id _day_filter _naming"},
    "fleet.flying": {"fleet.records.flying": "_fleet_counters"},
    "fleet.history": {"fleet.records.history": ""},
    "fleet.imports.downloads": {"fleet.web.import_downloads": ""},
    "fleet.imports.fields": {"fleet.imports.fields": "_words _column"},
    "fleet.imports.kinds": {"fleet.imports.kinds": "Kind=_ImportKind _whole _names"},
    "fleet.imports.mapping": {"fleet.imports.mapping": "_unit_fits _header_keys _cells_fit _guess_for"},
    "fleet.imports.plan": {"fleet.imports.plan": "Plan=ImportPlan"},
    "fleet.imports.readings": {
        "fleet.imports.readings": "_wide_channels _age_unit _check_units _plan_lives _stored_series"
    },
    "fleet.imports.records": {"fleet.imports.records": "_keyed_rows _put _require_totals _removals_meant"},
    "fleet.imports.stages": {"fleet.imports.stages": "_sample_changes _shown _start"},
    "fleet.imports.stay_rows": {
        "fleet.imports.stay_rows": (
            "Stay=FileStay _note_unflagged _faults_of _whole_stay _going_on _swap _event _paired _simultaneous"
            " _first_move _without_repeats"
        )
    },
    "fleet.imports.stays": {"fleet.imports.stays": "Known=KnownStay _details _stored_stays Matcher=_StayMatcher"},
    "fleet.imports.undo": {"fleet.imports.undo": "_take_back _reversals _outdate"},
    "fleet.imports.values": {"fleet.imports.values": "Source=MappedTable _beyond_limits"},
    "fleet.imports.writing": {"fleet.imports.writing": "_plain _converter"},
    "fleet.jobs": {"fleet.storage.jobs": "_Reporter _heartbeat"},
    "fleet.ledger": {"fleet.storage.ledger": ""},
    "fleet.management.commands.add_user": {"fleet.management.commands.add_user": "_ask_password"},
    "fleet.management.commands.import_file": {"fleet.management.commands.import_file": "_summary"},
    "fleet.pages.account": {"fleet.pages.account": "_account _revoke_token"},
    "fleet.pages.imports": {
        "fleet.pages.imports": (
            "_imports_page _import_list _upload _can_remap _import_page _detail _remap _accept _cancel _undo_page"
            " _rejected _template"
        )
    },
    "fleet.pages.listing": {"fleet.pages.listing": "_table_of _found_first"},
    "fleet.pages.records": {
        "fleet.pages.records": (
            "_label_of _columns_of _facts_of _record_list _record_detail _record_add _record_correct _record_void"
        )
    },
    "fleet.pages.removal": {"fleet.pages.removal": "_units_on _shown_ages _log_removal _installed_units _ages"},
    "fleet.pages.search": {"fleet.pages.search": "_search _suggest"},
    "fleet.pages.stories": {
        "fleet.pages.stories": "_stay_rows fleet_story=_installations_context story_of=detail_context"
    },
    "fleet.pages.users": {"fleet.pages.users": "_user_list _user_form"},
    "fleet.progress": {"fleet.common.progress": ""},
    "fleet.rules": {"fleet.records.rules": "_past_dates _in_order"},
    "fleet.sensors": {"fleet.records.sensors": ""},
    "fleet.site": {"fleet.web.site": "_Link"},
    "fleet.stays": {"fleet.records.stays": "_in_sequence _end_days _add_ages"},
    "fleet.tabular.dates": {
        "fleet.tabular.dates": "_full_year _month_named _from_serial _split_time _calendar_readings"
    },
    "fleet.tabular.reading": {
        "fleet.tabular.reading": (
            "_without_footer _choose_sheet _known_count _filled _has_content _find_header _distinct_names _squared"
        )
    },
    "fleet.tabular.table": {"fleet.tabular.table": "_is_numeric"},
    "fleet.tabular.text": {"fleet.tabular.text": "_encoding_of _delimiter_of"},
    "fleet.tabular.workbook": {"fleet.tabular.workbook": "_check_size"},
    "fleet.tabular.writing": {"fleet.tabular.writing": "_csv_cell"},
    "fleet.verbs.by_name": {"fleet.verbs.by_name": "_aircraft_in _needed _removal_in _with_relations _submit_removal"},
    "fleet.verbs.records": {"fleet.verbs.records": "_guard_limits _twin_of _set_ended _fixed_fields _put_back"},
    "fleet.verbs.stays": {"fleet.verbs.stays": "_stay_ended_by _agrees _same_ending _ended_before _fit_replacement"},
    "fleet.version": {"fleet.common.version": ""},
    "fleet.wording": {"fleet.common.wording": ""},
    "onwing.backup": {"onwing.backup": "_stored_models _opened _copy_file _copy_rows"},
    "onwing.demo.fleet": {"onwing.demo.fleet": "_SimulatedAircraft"},
    "onwing.demo.monitored": {"onwing.demo.monitored": "_Channel _readings"},
    "onwing.demo.rotables": {"onwing.demo.rotables": "Unit=_SimulatedUnit"},
    "onwing.overview": {"onwing.overview": "_first_steps _tiles"},
    "onwing.supervisor": {"onwing.supervisor": "_start_cluster _stop_cluster"},
    "planning.advice": {},
    "planning.advice.critical_unit": {
        "planning.prognostics.critical_units": "",
        "planning.review.kinds": "apply=nothing_to_apply",
        "planning.prognostics.advice": "advice=CRITICAL_UNIT",
    },
    "planning.advice.critical_zone": {"planning.prognostics.advice": "advice=CRITICAL_ZONE"},
    "planning.advice.hazard_limit": {"planning.prognostics.advice": "advice=HAZARD_LIMIT"},
    "planning.advice.interval": {"planning.intervals.advice": ""},
    "planning.advice.repair_rule": {"planning.schedules.advice": "advice=REPAIR_RULE"},
    "planning.advice.schedule": {"planning.schedules.advice": "advice=UNIT_SCHEDULE"},
    "planning.advice.threshold": {"planning.thresholds.advice": "advice=THRESHOLD"},
    "planning.advice.threshold_reached": {"planning.thresholds.advice": "advice=THRESHOLD_REACHED"},
    "planning.analyses": {},
    "planning.analyses.follow_up": {"planning.follow_up.analysis": ""},
    "planning.analyses.interval": {
        "planning.intervals.analysis": "",
        "analytics.common.parameters": "amount",
        "planning.intervals.advice": "recommend",
    },
    "planning.analyses.interval_charts": {"planning.intervals.charts": ""},
    "planning.analyses.interval_choice": {"planning.intervals.choice": ""},
    "planning.analyses.policy": {"planning.policies.analysis": "", "planning.policies.advice": "recommend"},
    "planning.analyses.schedule": {"planning.schedules.analysis": "", "planning.schedules.advice": "recommend"},
    "planning.analyses.schedule_charts": {"planning.schedules.charts": ""},
    "planning.analyses.schedule_inputs": {"planning.schedules.inputs": "Setting=ScheduleSetting"},
    "planning.analyses.schedule_study": {"planning.schedules.study": ""},
    "planning.analyses.spares": {"planning.spares.analysis": ""},
    "planning.analyses.spares_charts": {"planning.spares.charts": ""},
    "planning.analyses.survival": {"analytics.survival.analysis": "", "analytics.survival.charts": "unit_charts"},
    "planning.analyses.survival_charts": {"analytics.survival.charts": ""},
    "planning.analyses.threshold": {"planning.thresholds.analysis": "", "planning.thresholds.advice": "recommend"},
    "planning.api": {},
    "planning.api.due": {"planning.due.api": "asked=_checked_query Due=DueList"},
    "planning.api.recommendations": {"planning.review.api": ""},
    "planning.api.schedules": {"planning.schedules.api": ""},
    "planning.api.thresholds": {"planning.thresholds.api": ""},
    "planning.costs": {"analytics.history.costs": ""},
    "planning.damage_advice": {"planning.schedules.damage": ""},
    "planning.due": {
        "planning.review.due_reasons": "Cause FARTHEST_DAYS Call=DueReason Flier=InstalledUnit by_decision",
        "planning.due.items": (
            "fliers=_installed_units _by_age calls_on=_due_reasons _explained _as_date _due_items"
            " planned_removals _decisions_or_predictions_changed DIGEST"
        ),
        "planning.thresholds.advice": "by_threshold",
        "planning.prognostics.advice": "_by_model",
        "planning.schedules.advice": "by_schedule",
    },
    "planning.filters": {"planning.review.filters": ""},
    "planning.models.critical_units": {
        "planning.prognostics.critical_units": "recommend=raise_for",
        "planning.review.verbs": "lapse=lapse_for",
    },
    "planning.models.policies": {"planning.prognostics.service": "serve=serve_if_awaited"},
    "planning.models.thresholds": {"planning.thresholds.watch": "watch_thresholds=readings_arrived"},
    "planning.pages": {},
    "planning.pages.due": {"planning.due.pages": "_due_list _due_panel _calendar_link _calendar"},
    "planning.pages.inspections": {"planning.thresholds.pages": ""},
    "planning.pages.review": {
        "planning.review.pages": (
            "_awaiting_costs _batch_progress _queue _analyse_all _own_template _follow_up_of _page _detail"
            " _decide _panel"
        )
    },
    "planning.pages.schedules": {"planning.schedules.pages": ""},
    "planning.policies.candidates": {"planning.policies.candidates": "History=PartHistory"},
    "planning.policies.comparison": {"planning.policies.comparison": "Scale=ReportingScale"},
    "planning.policies.service": {
        "planning.prognostics.advice": "",
        "planning.prognostics.service": "train serve_if_awaited",
        "planning.thresholds.advice": "renewals_under",
    },
    "planning.review": {
        "planning.review.verbs": (
            "Status COMPARISON REJECTION_STANDS _open_ones _alike _is_uncalled_for _proposer lapse_for _decide"
            " _follow _end_policy"
        ),
        "planning.schedules.units": "REPAIR_RULE=WHOLE_PART",
    },
    "planning.schedules": {
        "planning.schedules.units": (
            "ONE_UNIT WHOLE_PART LEEWAY_DAYS LEEWAY_SHARE CURRENT DEPARTED REMOVED Wear=UnitProblems DatedAction"
            " UnitSchedule progress_of outrun unit_schedules approved schedules_among approved_schedules"
        )
    },
    "planning.solvers.failure_limit": {
        "planning.solvers.failure_limit": (
            "Unit=UnitState Due=DueEvent Plan=RepairPlan Chain=RepairChain Problem=ScheduleProblem"
        )
    },
    "planning.solvers.schedule": {"planning.solvers.schedule": "Search=LabelSearch"},
    "planning.solvers.threshold": {"planning.solvers.threshold": "Problem=ThresholdProblem Setting=ThresholdSetting"},
    "planning.visits": {"planning.due.visits": "_visit_spans _digest_of"},
}

# For each present module, the former names of its classes' methods.
METHODS: dict[str, dict[str, str]] = {"analytics.common.digests": {"Digest.behind": "stale"}}

TEMPLATES = {
    "account/account.html": "fleet/account/account.html",
    "account/locked.html": "fleet/account/locked.html",
    "account/login.html": "fleet/account/login.html",
    "advice/critical-unit.html": "planning/prognostics/advice/critical-unit.html",
    "advice/critical-zone.html": "planning/prognostics/advice/critical-zone.html",
    "advice/hazard-limit.html": "planning/prognostics/advice/hazard-limit.html",
    "advice/repair-rule.html": "planning/schedules/advice/repair-rule.html",
    "advice/schedule.html": "planning/schedules/advice/schedule.html",
    "advice/threshold-reached.html": "planning/thresholds/advice/threshold-reached.html",
    "advice/threshold.html": "planning/thresholds/advice/threshold.html",
    "analyses/follow-up.html": "planning/follow_up/result.html",
    "analyses/interval.html": "planning/intervals/result.html",
    "analyses/life.html": "analytics/life/result.html",
    "analyses/life_fit.html": "analytics/life/fit.html",
    "analyses/life_parts.html": "analytics/life/subgroups.html",
    "analyses/next-removal.html": "analytics/next_removal/result.html",
    "analyses/policy.html": "planning/policies/result.html",
    "analyses/remaining-life.html": "analytics/remaining_life/result.html",
    "analyses/repairable.html": "analytics/repairable/result.html",
    "analyses/schedule.html": "planning/schedules/result.html",
    "analyses/spares.html": "planning/spares/result.html",
    "analyses/survival.html": "analytics/survival/result.html",
    "analyses/tally.html": "analytics/history/tally.html",
    "analyses/threshold.html": "planning/thresholds/result.html",
    "due/calendar.html": "planning/due/calendar.html",
    "due/items.html": "planning/due/items.html",
    "due/list.html": "planning/due/list.html",
    "due/panel.html": "planning/due/panel.html",
    "imports/detail.html": "fleet/imports/detail.html",
    "imports/list.html": "fleet/imports/list.html",
    "overview.html": "onwing/overview.html",
    "parts/behind.html": "includes/stale.html",
    "parts/charts.html": "includes/charts.html",
    "parts/downloads.html": "includes/downloads.html",
    "parts/pages.html": "includes/pages.html",
    "parts/panels.html": "includes/panels.html",
    "parts/parameters.html": "includes/parameters.html",
    "parts/post_button.html": "includes/post_button.html",
    "parts/progress.html": "includes/progress.html",
    "parts/result_downloads.html": "includes/result_downloads.html",
    "parts/table.html": "includes/table.html",
    "parts/warnings.html": "includes/warnings.html",
    "predictions/channels.html": "analytics/monitoring/channels.html",
    "predictions/detail.html": "analytics/monitoring/detail.html",
    "predictions/panel.html": "analytics/monitoring/panel.html",
    "predictions/patterns.html": "analytics/survival/patterns.html",
    "predictions/ranking.html": "analytics/monitoring/ranking.html",
    "predictions/remaining-life.html": "analytics/remaining_life/prediction.html",
    "predictions/service.html": "analytics/monitoring/service.html",
    "predictions/survival.html": "analytics/survival/prediction.html",
    "programme/alert.html": "analytics/programme/alert.html",
    "programme/alert_panel.html": "analytics/programme/alert_panel.html",
    "programme/alerts.html": "analytics/programme/alerts.html",
    "programme/key.html": "analytics/programme/key.html",
    "programme/part_panel.html": "analytics/programme/part_panel.html",
    "programme/ranking.html": "analytics/programme/ranking.html",
    "programme/report.html": "analytics/programme/report.html",
    "programme/reports.html": "analytics/programme/reports.html",
    "programme/standing.html": "analytics/programme/standing.html",
    "programme/table.html": "analytics/programme/table.html",
    "programme/trend.html": "analytics/programme/trend.html",
    "quality.html": "analytics/quality/list.html",
    "records/aircraft.html": "fleet/records/aircraft.html",
    "records/channels.html": "analytics/monitoring/readings.html",
    "records/component.html": "fleet/records/component.html",
    "records/detail.html": "fleet/records/detail.html",
    "records/fleet_story.html": "fleet/records/fleet_story.html",
    "records/installation.html": "fleet/records/installation.html",
    "records/part.html": "fleet/records/part.html",
    "records/removal.html": "fleet/records/removal.html",
    "records/stays.html": "fleet/records/stays.html",
    "removal/ages.html": "fleet/removal/ages.html",
    "removal/form.html": "fleet/removal/form.html",
    "removal/units.html": "fleet/removal/units.html",
    "review/batches.html": "planning/review/batches.html",
    "review/detail.html": "planning/review/detail.html",
    "review/panel.html": "planning/review/panel.html",
    "review/queue.html": "planning/review/queue.html",
    "runs/detail.html": "analytics/runs/detail.html",
    "runs/part_panel.html": "analytics/runs/part_panel.html",
    "runs/records.html": "analytics/runs/records.html",
    "runs/start.html": "analytics/runs/start.html",
    "schedules/actions.html": "planning/schedules/actions.html",
    "schedules/advice.html": "planning/schedules/damage.html",
    "schedules/component.html": "planning/schedules/component.html",
    "schedules/units.html": "planning/schedules/units.html",
    "search.html": "fleet/search.html",
    "thresholds/panel.html": "planning/thresholds/panel.html",
    "thresholds/usage.html": "planning/thresholds/usage.html",
    "workbench/choose.html": "analytics/runs/workbench_choose.html",
    "workbench/form.html": "analytics/runs/workbench_form.html",
}
