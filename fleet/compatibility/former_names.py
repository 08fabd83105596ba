"""Where the modules, names and templates of earlier releases are now. Add to this whenever you move or rename one."""

# Each former module lists the present modules that hold its names:
#   "name"      has moved there,
#   "_name"     has become private, and
#   "old=new"   has been renamed.
# If the former module no longer exists, the first is its successor, and holds every name that is not listed.
# A former package lists nothing.
MODULES: dict[str, dict[str, str]] = {
    "analytics.analyses": {},
    "analytics.analyses.life": {
        "analytics.life.analysis": "",
        "analytics.life.parameters": "LifeParameters",
        "analytics.life.inputs": "from_records",
        "analytics.common.wording": "between",
        "analytics.life.results": "details",
    },
    "analytics.analyses.life_charts": {
        "analytics.life.charts": (
            "SHARES=SHARE_TICKS numbers=_floats height=_paper_height _weibull_paper _side_by_side _convergence"
        ),
        "analytics.common.wording": "bounds_name",
    },
    "analytics.analyses.life_fit": {
        "analytics.life.fitting": "",
        "analytics.life.results": "POOR_FIT pattern=_failure_pattern _shares_failed",
        "analytics.life.parameters": "BOUNDS FitParameters",
        "analytics.life.inputs": "record_options",
        "analytics.life.summary": "fit_lives _no_estimate plot_points",
    },
    "analytics.analyses.life_study": {
        "analytics.life.study": "MOST_UNITS=MOST_UNITS_LISTED ranked=ranking_rows",
        "analytics.life.parameters": "GROUPINGS",
        "analytics.life.subsets": (
            "MOST_NAMES named_sets=_rows_by_name part_row=_subset_row weibull_of=_pooled_weibull modes groups"
        ),
        "analytics.common.wording": "DIFFERENT p_text",
        "analytics.life.inputs": "informative=informative_rows",
    },
    "analytics.analyses.next_removal": {
        "analytics.next_removal.analysis": "",
        "analytics.next_removal.results": (
            "NAMES=MODEL_TITLES FEW_PREDICTIONS cautions=forecast_warnings headline details"
        ),
        "analytics.next_removal.backtest": "PLOTTED=PLOTTED_MODELS MOST_SERIES_PLOTTED backtest",
        "analytics.next_removal.forecast": "FURTHEST_DAYS widen_ranges removal_dates",
        "analytics.next_removal.parameters": "NextRemovalParameters",
        "analytics.next_removal.charts": "_series_chart charts",
    },
    "analytics.analyses.remaining_life": {
        "analytics.remaining_life.analysis": "_fit",
        "analytics.remaining_life.predictions": (
            "DRIVERS=MOST_DRIVERS _drivers judged=predict_unit explained=explain_unit"
        ),
        "analytics.remaining_life.parameters": "RemainingLifeParameters",
        "analytics.remaining_life.results": "sentence=unit_headline headline details",
        "analytics.remaining_life.validation": "validation_of",
        "analytics.remaining_life.charts": "_trace_chart _channel_charts unit_charts charts",
    },
    "analytics.analyses.repairable": {
        "analytics.repairable.analysis": "compared=_compare_models observed=_observed_curve",
        "analytics.repairable.fitting": "VAGUE=WIDEST_USEFUL_BOUNDS fit_repairs",
        "analytics.repairable.parameters": "RenewalParameters RepairableParameters",
        "analytics.repairable.results": "cautions=history_warnings sentence=headline details",
        "analytics.repairable.charts": "charts",
    },
    "analytics.analysis": {
        "analytics.common.description": "",
        "analytics.common.parameters": "Parameters ParameterForm Positive Flag",
    },
    "analytics.api": {},
    "analytics.api.alerts": {"analytics.programme.api.alerts": ""},
    "analytics.api.predictions": {"analytics.monitoring.api": ""},
    "analytics.api.programme": {"analytics.programme.api.figures": "asked=checked_query"},
    "analytics.api.quality": {"analytics.quality.api": ""},
    "analytics.api.reports": {"analytics.reports.api": ""},
    "analytics.api.runs": {"analytics.runs.api": "_described"},
    "analytics.batches": {"analytics.runs.batches": "_attempt"},
    "analytics.charts": {"analytics.common.charts": "_values _translucent"},
    "analytics.common.digests": {"analytics.derived.digests": "", "analytics.derived.passes": "work"},
    "analytics.common.polling": {"analytics.derived.polling": ""},
    "analytics.datasets": {},
    "analytics.datasets.demand": {"planning.spares.inputs": "", "planning.forecast.evidence": "demands"},
    "analytics.datasets.histories": {"analytics.history.readings": "History=SensorHistory Histories=SensorHistories"},
    "analytics.datasets.intervals": {"analytics.next_removal.inputs": "_read_intervals _load_intervals"},
    "analytics.datasets.life_table": {
        "analytics.life.inputs": "",
        "analytics.common.tables": "FAILED EVENTS unit_in check=refuse_where one_spelling",
    },
    "analytics.datasets.lives": {
        "analytics.history.lives": "",
        "analytics.history.service": "Lives=ServiceHistory load_lives=service_history",
        "analytics.history.notes": "cautions=notes_on_records",
        "analytics.life.inputs": "life_inputs",
    },
    "analytics.datasets.monitored": {
        "analytics.monitoring.inputs": "_inputs_of",
        "analytics.monitoring.endings": "FAILED REMOVED INSTALLED",
        "analytics.monitoring.tables": (
            "ENDINGS LOOSE_OUTCOMES=AMBIGUOUS_OUTCOME_HEADERS ANSWERS=ANSWER_HEADERS MOST_CHANNELS"
            " Readings=WideReadings _channel_columns _outcome_column read_readings"
        ),
    },
    "analytics.datasets.repairs": {
        "analytics.repairable.inputs": "_event_of",
        "analytics.repairable.ages": "with_unit_ages _ages_on",
        "planning.schedules.inputs": "_repair_figures _mean_of",
    },
    "analytics.datasets.service": {"analytics.history.usage": ""},
    "analytics.digests": {"analytics.derived.digests": "", "analytics.derived.passes": "work"},
    "analytics.filters": {"analytics.runs.filters": ""},
    "analytics.history.service": {"contextlib": "reading_together=nullcontext"},
    "analytics.life.influence": {"analytics.life.influence": "FEWEST_FAILURES=FAILURES_TO_WEIGH_ONE"},
    "analytics.life.population": {"analytics.life.life_units": "OTHER_UNIT_LEAD"},
    "analytics.management.commands.analyse": {"analytics.management.commands.analyse": "_on_records _description"},
    "analytics.methods.condition.backtest": {
        "analytics.methods.condition.backtest": "mean=_weighted_mean figures=_model_figures _alarm_record"
    },
    "analytics.methods.condition.calibration": {
        "analytics.methods.condition.calibration": (
            "neighbourhoods=_local_margins logistic=_logistic_regression _nearness"
        )
    },
    "analytics.methods.condition.curves": {
        "analytics.methods.condition.curves": "shapes=_basis lines=least_squares_lines"
    },
    "analytics.methods.condition.hybrid": {"analytics.methods.condition.hybrid": "designs=_design_matrices"},
    "analytics.methods.condition.lives": {
        "analytics.methods.condition.lives": (
            "Life=MonitoredLife Unit=MonitoredUnit known_weights=censoring_weights FEWEST_FAILURES=FAILURES_TO_LEARN"
        ),
        "analytics.methods.kaplan_meier": "Survival=KaplanMeier",
    },
    "analytics.methods.condition.markov": {"analytics.methods.condition.markov": "Chain=MarkovChain"},
    "analytics.methods.condition.preparation": {
        "analytics.methods.condition.preparation": (
            "_compress expand=decompress mean_of=_column_means _correlation _fences _without_spikes"
            " wearing=_informative_channels _with_squares _condition_effects _true_conditions"
            " carried=_carried_forward"
        )
    },
    "analytics.methods.condition.regimes": {"analytics.methods.condition.regimes": "_centre_and_scale _best_split"},
    "analytics.methods.condition.remaining": {
        "analytics.methods.condition.remaining": "_targets Model=RemainingLifeModel _blend_of _cross_validate"
    },
    "analytics.methods.condition.survival": {
        "analytics.methods.condition.survival": "Settings=SurvivalSettings Model=SurvivalModel",
        "analytics.methods.condition.observations": "period_of MOST_PERIODS PERIODS_A_LIFE",
        "analytics.methods.condition.hazard_model": (
            "_covariates WORTH_ADDING MOST_COVARIATES FAILURES_A_COVARIATE RIDGE"
        ),
    },
    "analytics.methods.condition.wear": {"analytics.methods.condition.wear": "_growth _index_weights Wear=WearIndex"},
    "analytics.methods.condition.windows": {"analytics.methods.condition.windows": "running=_running_sums"},
    "analytics.methods.condition.zone": {"analytics.methods.condition.zone": "_error_costs _smoothed _known_rows"},
    "analytics.methods.cross_entropy": {"analytics.methods.cross_entropy": "Search=CrossEntropySearch _reflected"},
    "analytics.methods.degradation": {"analytics.methods.degradation.model": "State=WearState"},
    "analytics.methods.degradation.fitting": {
        "analytics.methods.degradation.fitting": (
            "Estimate=_DriftEstimate own_drifts=_unit_drifts estimate=_estimate_drift _misfits _is_skewed"
            " _onset_life spaced=_thinned _first_levels"
        )
    },
    "analytics.methods.degradation.model": {
        "analytics.methods.degradation.model": ("lognormal=lognormal_parameters Scale=SignalScale State=WearState")
    },
    "analytics.methods.degradation.signal": {"analytics.methods.degradation.signal": "jitter=_step_deviation"},
    "analytics.methods.lad.greedy": {"analytics.methods.lad.greedy": "_candidates widened=prime_pattern _cover"},
    "analytics.methods.lad.kernels": {"analytics.methods.lad.kernels": "common=_count_common"},
    "analytics.methods.lad.milp": {"analytics.methods.lad.milp": "_best_pattern _cover"},
    "analytics.methods.lad.patterns": {"analytics.methods.lad.patterns": "plain=_rounded"},
    "analytics.methods.life": {"analytics.methods.life.distributions": "Life=LifeDistribution"},
    "analytics.methods.life.bounds": {"analytics.methods.life.bounds": "_unit_length"},
    "analytics.methods.life.check": {"analytics.methods.life.check": "FEWEST_FAILURES=FAILURES_TO_CHECK_FIT"},
    "analytics.methods.life.comparison": {"analytics.methods.life.comparison": "fit_part=fit_subgroup"},
    "analytics.methods.life.data": {"analytics.methods.life.data": "refuse=refuse_rows column=float_column"},
    "analytics.methods.life.distributions": {
        "analytics.methods.life.distributions": "Life=LifeDistribution age_between=_bisect_age"
    },
    "analytics.methods.life.estimate": {
        "analytics.methods.life.estimate": "unbounded=_unbounded_parameters _from_logs"
    },
    "analytics.methods.life.fitting": {
        "analytics.methods.life.fitting": (
            "_check_choices from_peak=_fit_at_maximum _with_estimate peak_near=_local_maximum"
            " polished=_refined_maximum with_known_shape=_fit_known_shape least_scale=weibayes_scale_bound"
            " from_weibull=_fit_lognormal_or_gamma with_location=_fit_weibull3 negated=_negative_log_likelihood"
            " mixture=_fit_mixture two_real_parts=_has_two_populations by_search=_refit_by_cross_entropy"
            " by_ranks=_refit_by_rank_regression FEWEST_FAILURES=FAILURES_NEEDED_BY"
        )
    },
    "analytics.methods.life.mixture_slopes": {"analytics.methods.life.kernels": "GONE"},
    "analytics.methods.life.weibull": {
        "analytics.methods.life.weibull": (
            "with_exact_ages=_fit_exact_ages _first_guess with_intervals=_fit_intervals exact_draws=posterior_draws"
        )
    },
    "analytics.methods.newton": {
        "analytics.methods.newton": (
            "Slopes=Derivatives Peak=Optimum climb=newton_maximise by_differences=finite_differences"
        )
    },
    "analytics.methods.next_removal.rolling": {
        "analytics.methods.next_removal.rolling": (
            "Predictions=RollingPredictions Histories=_IntervalHistories origins=_refit_times _known_at _life_points"
        )
    },
    "analytics.methods.next_removal.series": {"analytics.methods.next_removal.series": "_row_quantile"},
    "analytics.methods.programme": {"analytics.methods.programme": "_trailing"},
    "analytics.models.monitoring": {
        "analytics.models.monitoring": "Predictions=PredictionQuerySet",
        "analytics.monitoring.service": "refresh_predictions=readings_arrived",
    },
    "analytics.models.programme": {"analytics.derived.nightly": "schedule_nightly"},
    "analytics.monitoring": {
        "analytics.monitoring.service": (
            "COLUMNS MOST_NAMED module_of charts_of put_in_service retire readings_arrived named=ids_or_all"
            " rebuilt=_rebuild_model work store=_store_predictions"
        )
    },
    "analytics.monitoring.service": {"analytics.monitoring.dependencies": "refresh_nightly=refresh_stale"},
    "analytics.packing": {"analytics.common.packing": ""},
    "analytics.pages": {},
    "analytics.pages.alerts": {"analytics.programme.pages.alerts": "_alert_list _page _alert_detail _alert_step"},
    "analytics.pages.behind": {"analytics.derived.polling": ""},
    "analytics.pages.channels": {"analytics.monitoring.pages.channels": "extremes=_extreme_rows _channel_chart"},
    "analytics.pages.predictions": {
        "analytics.monitoring.pages.predictions": "_failed_refreshes",
        "analytics.monitoring.filters": ("_serving_methods PredictionFilter current=current_predictions"),
    },
    "analytics.pages.programme": {
        "analytics.programme.pages.figures": (
            "linked=with_links told=trend_context live_alerts _ranking _trend catching_up=_refresh_progress"
            " _part_panel _rules"
        )
    },
    "analytics.pages.quality": {"analytics.quality.pages": ""},
    "analytics.pages.reports": {
        "analytics.reports.pages": ("shown=_report_context _report_list _report_draft _report_issue _report_detail")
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
    "analytics.prognosis": {
        "analytics.monitoring.prognosis": "",
        "analytics.monitoring.results": (
            "FEW_FAILURES cautions=validation_warnings described=summarise_inputs channel_table"
        ),
        "analytics.monitoring.parameters": "MonitoredParameters",
        "analytics.monitoring.charts": "estimate_over_time",
    },
    "analytics.programme.alerts": {"analytics.programme.filters": "AlertFilter"},
    "analytics.programme.api.digests": {"analytics.derived.collection": ""},
    "analytics.programme.api.dispatch": {"analytics.dispatch.api": ""},
    "analytics.programme.api.repeats": {"analytics.repeats.api": ""},
    "analytics.programme.api.reports": {"analytics.reports.api": ""},
    "analytics.programme.api.shops": {"analytics.shops.api": ""},
    "analytics.programme.asking": {"analytics.programme.forms": "Question=FiguresQuery"},
    "analytics.programme.digests": {"analytics.derived.digests": ""},
    "analytics.programme.dispatch": {},
    "analytics.programme.dispatch.events": {"analytics.dispatch.events": ""},
    "analytics.programme.dispatch.figures": {
        "analytics.dispatch.figures": "",
        "analytics.programme.periods": "LogPeriod",
    },
    "analytics.programme.dispatch.flying": {"analytics.dispatch.flying": ""},
    "analytics.programme.dispatch.kept": {"analytics.dispatch.tally": ""},
    "analytics.programme.dispatch.tally": {
        "analytics.dispatch.tally": "",
        "analytics.programme.log_measures": (
            "SOURCES EVENTS LOG_OF FLOWN DETAILS MEASURES PLACE LOG_MEASURES FILTERS LogSums log_rate"
        ),
    },
    "analytics.programme.dispatch_trends": {"analytics.dispatch.trends": ""},
    "analytics.programme.exposure": {
        "analytics.programme.exposure": ("forward=_non_negative Pieces=MonthlyPieces cut=cut_into_months"),
        "analytics.history.service": "first_days=_began_days",
        "fleet.common.columns": "Columns",
    },
    "analytics.programme.figures": {
        "analytics.programme.figures": "work_out=_rates_and_bounds _against_guarantee",
        "analytics.programme.periods": "Period Row WINDOWS",
    },
    "analytics.programme.filters": {
        "analytics.repeats.filters": "RepeatFilter",
        "analytics.shops.filters": "ModificationResultFilter ClaimFilter",
    },
    "analytics.programme.forms": {"analytics.dispatch.forms": "DispatchQuery"},
    "analytics.programme.further_flying": {"analytics.programme.part_tallies": ""},
    "analytics.programme.nightly": {"analytics.derived.nightly": "", "analytics.programme.refresh": "KEEP_REFRESHES"},
    "analytics.programme.pages.dispatch": {"analytics.dispatch.pages": ""},
    "analytics.programme.pages.repeats": {"analytics.repeats.pages": ""},
    "analytics.programme.pages.reports": {"analytics.reports.pages": ""},
    "analytics.programme.pages.shops": {"analytics.shops.pages": ""},
    "analytics.programme.refresh": {
        "analytics.programme.refresh": "_Groups",
        "analytics.programme.months": "MOST_MONTHS",
        "analytics.programme.exposure": "_programme_start",
    },
    "analytics.programme.repeats": {},
    "analytics.programme.repeats.finding": {"analytics.repeats.finding": ""},
    "analytics.programme.repeats.recall": {"analytics.repeats.recall": ""},
    "analytics.programme.repeats.verbs": {"analytics.repeats.verbs": ""},
    "analytics.programme.report_changes": {"analytics.reports.changes": ""},
    "analytics.programme.report_log": {"analytics.reports.log": ""},
    "analytics.programme.report_workbook": {"analytics.reports.workbook": ""},
    "analytics.programme.reports": {
        "analytics.reports.verbs": "_all_rows",
        "analytics.reports.workbook": "ALERT_COLUMNS",
    },
    "analytics.programme.shops": {},
    "analytics.programme.shops.claims": {"analytics.shops.claims": ""},
    "analytics.programme.shops.comparison": {"analytics.shops.comparison": ""},
    "analytics.programme.shops.lives": {"analytics.shops.lives": ""},
    "analytics.programme.shops.modifications": {"analytics.shops.modifications": ""},
    "analytics.programme.signs": {
        "analytics.programme.alert_rules": ("Sign=AlertEvidence _removals_between hungry_positions=outlying_positions")
    },
    "analytics.programme.tally": {"analytics.programme.tally": "_events_of _fleet_basis"},
    "analytics.programme.trends": {"analytics.programme.trends": "story=trend_summary _trend"},
    "analytics.quality": {
        "analytics.quality.detection": (
            "PENDING_DAYS running_backward flaws_of_part pending_findings flaws_of_aircraft"
        ),
        "fleet.records.unit_ages": "FRESH_DAYS",
        "analytics.quality.checks": "LEFT_OUT Check CHECKS DIGESTS catch_up flaws counts",
    },
    "analytics.runs.batches": {"analytics.runs.batches": "FEWEST_FAILURES=FAILURES_TO_ANALYSE"},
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
    "fleet.filters": {"fleet.web.filters": "_hidden_id day_filter _naming"},
    "fleet.flying": {"fleet.records.flying": "_fleet_counters"},
    "fleet.history": {"fleet.records.history": ""},
    "fleet.imports.downloads": {"fleet.web.import_downloads": ""},
    "fleet.imports.fields": {"fleet.imports.fields": "_words _column"},
    "fleet.imports.kinds": {"fleet.imports.kinds": "Kind=_ImportKind _whole _names"},
    "fleet.imports.mapping": {"fleet.imports.mapping": "unit_fits=_brackets_fit _header_keys _cells_fit _guess_for"},
    "fleet.imports.plan": {"fleet.imports.plan": "Plan=ImportPlan"},
    "fleet.imports.readings": {
        "fleet.imports.readings": "_wide_channels _age_unit _check_units _plan_lives",
    },
    "fleet.imports.records": {
        "fleet.imports.records": "_keyed_rows=keyed_rows _removals_meant",
        "fleet.imports.record_copy": "Rule",
        "fleet.imports.utilisation": "_require_totals plan_utilisation",
    },
    "fleet.imports.stages": {
        "fleet.imports.report": "Report=ImportReport SAMPLE_CHANGES _sample_changes _shown rejection",
        "fleet.imports.previews": "tables",
        "fleet.imports.stages": "_start",
    },
    "fleet.imports.stay_rows": {
        "fleet.imports.stay_rows": (
            "Stay=FileStay _note_unflagged _faults_of _whole_stay _going_on _swap _event _paired _simultaneous"
            " _first_move _without_repeats"
        )
    },
    "fleet.imports.stays": {
        "fleet.common.chapters": "ATA",
        "fleet.imports.details": "details=details_in",
        "fleet.imports.stays": "Known=KnownStay Matcher=_StayMatcher",
    },
    "fleet.imports.undo": {"fleet.imports.undo": "_take_back outdate=outdate_results"},
    "fleet.imports.values": {"fleet.imports.values": "Source=MappedTable _beyond_limits"},
    "fleet.imports.writing": {"fleet.imports.writing": "_plain", "fleet.storage.edits": "update"},
    "fleet.jobs": {"fleet.storage.jobs": "_Reporter _heartbeat"},
    "fleet.ledger": {"fleet.storage.ledger": ""},
    "fleet.management.commands.add_user": {"fleet.management.commands.add_user": "_ask_password"},
    "fleet.management.commands.import_file": {"fleet.management.commands.import_file": "_summary"},
    "fleet.pages.account": {"fleet.pages.account": "_account _revoke_token"},
    "fleet.pages.import_forms": {"fleet.pages.import_sections": "SETTABLE"},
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
        "fleet.pages.stories": ("_stay_rows fleet_story=_installations_context story_of=detail_context")
    },
    "fleet.pages.users": {"fleet.pages.users": "_user_list _user_form"},
    "fleet.progress": {"fleet.common.progress": ""},
    "fleet.records.stays": {"fleet.common.columns": "Columns", "fleet.records.whereabouts": "ages_on"},
    "fleet.rules": {"fleet.records.rules": "_in_order"},
    "fleet.sensors": {"fleet.records.sensors": ""},
    "fleet.site": {"fleet.web.site": "_Link"},
    "fleet.stays": {"fleet.records.stays": "_end_days _add_ages", "fleet.records.whereabouts": "ages_on"},
    "fleet.tabular.dates": {
        "fleet.tabular.dates": ("_full_year _month_named _from_serial _split_time _calendar_readings")
    },
    "fleet.tabular.reading": {
        "fleet.tabular.spelling": "UNIT_ONLY",
        "fleet.tabular.reading": "_without_footer _choose_sheet _squared",
        "fleet.tabular.headers": "_has_content _distinct_names",
    },
    "fleet.tabular.table": {"fleet.tabular.table": "_is_numeric"},
    "fleet.tabular.text": {"fleet.tabular.text": "_encoding_of _delimiter_of"},
    "fleet.tabular.workbook": {"fleet.tabular.workbook": "_check_size"},
    "fleet.tabular.writing": {"fleet.tabular.writing": "_csv_cell"},
    "fleet.verbs.by_name": {
        "fleet.verbs.by_name": ("_aircraft_in _needed _removal_in _with_relations _submit_removal")
    },
    "fleet.verbs.records": {"fleet.verbs.records": "_guard_limits _twin_of _set_ended _fixed_fields _put_back"},
    "fleet.verbs.stays": {"fleet.verbs.stays": ("_stay_ended_by _agrees _same_ending _ended_before _fit_replacement")},
    "fleet.version": {"fleet.common.version": ""},
    "fleet.wording": {"fleet.common.wording": ""},
    "onwing.backup": {"onwing.backup": "_stored_models _opened _copy_file _copy_rows"},
    "onwing.demo.fleet": {"onwing.demo.fleet": "_SimulatedAircraft"},
    "onwing.demo.monitored": {"onwing.demo.monitored": "_Channel _readings"},
    "onwing.demo.rotables": {"onwing.demo.rotables": "Unit=_SimulatedUnit"},
    "onwing.overview": {"onwing.overview": "_first_steps _tiles"},
    "onwing.supervisor": {"onwing.child": "stop_cluster=stop"},
    "planning.advice": {},
    "planning.advice.critical_unit": {
        "planning.prognostics.critical_units": "",
        "planning.review.kinds": "apply=nothing_to_apply",
        "planning.prognostics.advice": "advice=CRITICAL_UNIT",
    },
    "planning.advice.critical_zone": {"planning.prognostics.advice": "advice=CRITICAL_ZONE"},
    "planning.advice.hazard_limit": {"planning.prognostics.advice": "advice=HAZARD_LIMIT"},
    "planning.advice.interval": {"planning.intervals.advice": "", "planning.intervals.proposal": "promise"},
    "planning.advice.repair_rule": {"planning.schedules.advice": "advice=REPAIR_RULE"},
    "planning.advice.schedule": {"planning.schedules.advice": "advice=UNIT_SCHEDULE"},
    "planning.advice.threshold": {"planning.thresholds.advice": "_apply _promise advice=THRESHOLD"},
    "planning.advice.threshold_reached": {"planning.thresholds.advice": "advice=THRESHOLD_REACHED"},
    "planning.analyses": {},
    "planning.analyses.follow_up": {
        "planning.follow_up.analysis": "",
        "planning.follow_up.outcome": "CHANCE=SIGNIFICANCE",
        "planning.follow_up.inputs": "followed=policy_with_promise from_records",
        "planning.follow_up.periods": "BACKLOG_DAYS POINTS=STEPS",
        "planning.follow_up.advice": "reopen",
        "planning.follow_up.charts": "charts",
    },
    "planning.analyses.interval": {
        "planning.policies.analysis": "analysis=interval",
        "planning.intervals.figures": "COST_RATIOS by_ratio=_ratio_row figures=add_rates",
        "planning.intervals.results": "NEEDS_COSTS without_costs details",
        "analytics.common.parameters": "amount",
        "planning.intervals.parameters": "IntervalParameters",
        "planning.intervals.single": ("life_model=_fitted_model what_is_weighed=costs_or_downtimes"),
        "planning.policies.judge": "compute=interval_view",
        "planning.policies.advice": "recommend",
        "planning.policies.inputs": "from_records",
    },
    "planning.analyses.interval_charts": {"planning.intervals.charts": "_against_ratio"},
    "planning.analyses.interval_choice": {
        "planning.intervals.choice": "",
        "planning.intervals.figures": (
            "WORTH_A_CHANGE DRAWS SEARCHED=DRAWS_OPTIMISED spread=_percentile_bounds weigh=add_change"
            " FEWEST_FAILURES=FAILURES_TO_SHOW_SHAPE"
        ),
        "planning.intervals.results": "NO_WEAR why_none=_why_no_interval verdict advised_value",
    },
    "planning.analyses.policy": {
        "planning.policies.analysis": "",
        "planning.policies.judge": "compute",
        "planning.policies.figures": "repairs_only",
        "planning.policies.parameters": "PolicyParameters",
        "planning.policies.results": ("headline cautions=comparison_warnings label=row_label details"),
        "planning.policies.advice": "recommend",
        "planning.policies.charts": "charts",
    },
    "planning.analyses.schedule": {
        "planning.schedules.analysis": "",
        "planning.schedules.inputs": "from_records",
        "planning.schedules.plans": ("chosen_rows listed=_listed_actions unit_plan described=plan_figures"),
        "planning.schedules.results": "cautions=plan_warnings sentence=headline details",
        "planning.schedules.advice": "recommend",
    },
    "planning.analyses.schedule_charts": {
        "planning.schedules.charts": ("_saw_tooth _cumulative_cost _spread_of_cost _sensitivity_map")
    },
    "planning.analyses.schedule_inputs": {
        "planning.schedules.inputs": "",
        "planning.schedules.setting": (
            "MOST_CYCLES A_MONTH=USAGE_A_MONTH NoPlan Setting=ScheduleSetting _monthly_usage _first_due"
            " setting_of _problem_of"
        ),
        "planning.schedules.parameters": (
            "MOST_KINDS DAMAGE_EXAMPLE _months _money _yearly typed_damage ScheduleParameters"
        ),
    },
    "planning.analyses.schedule_study": {
        "planning.schedules.study": "SECONDS=SHORT_SEARCH_SECONDS stretches=_running_spells"
    },
    "planning.analyses.spares": {
        "planning.spares.analysis": "",
        "analytics.methods.demand.counts": "CONFIDENCE",
        "planning.forecast.ages": "FEWEST_TO_FIT",
        "planning.spares.parameters": "REMOVALS_SIMULATED FEWEST_FUTURES SparesParameters",
        "planning.spares.simulation": ("months_on _life_draws forecast monthly year_ahead drifts backtest"),
        "planning.spares.inputs": "from_records",
        "planning.spares.results": "details",
    },
    "planning.analyses.spares_charts": {"planning.spares.charts": ""},
    "planning.analyses.survival": {
        "analytics.survival.analysis": "_fit",
        "analytics.survival.predictions": "PATIENCE_PERIODS judged=estimate_survival",
        "analytics.survival.parameters": "whole=_whole_number SurvivalParameters chosen=settings_from",
        "analytics.survival.inputs": "from_records",
        "analytics.survival.hazards": ("policy_for=hazard_policy boundary=risk_boundary hazards_of=summarise_hazards"),
        "analytics.survival.results": "sentence=unit_headline cautions=model_warnings details",
        "analytics.survival.validation": "_against_hybrid",
        "analytics.survival.charts": "unit_charts",
    },
    "planning.analyses.survival_charts": {
        "analytics.survival.charts": ("_survival_chart _limit_chart _stage_chart _calibration_chart _policy_charts"),
        "analytics.survival.results": "MODELS",
    },
    "planning.analyses.threshold": {
        "planning.thresholds.analysis": "",
        "planning.thresholds.parameters": ("PRIORS LIVES_IN_HORIZON _figure _positive ThresholdParameters"),
        "planning.thresholds.setting": "USUAL_STEPS MOST_READINGS timing present_state",
        "planning.thresholds.priors": "FEW_UNITS wear_model",
        "planning.thresholds.forecasts": "FANS=MOST_FANS unit_forecasts",
        "planning.thresholds.advice": "recommend",
        "planning.thresholds.results": "details",
    },
    "planning.api": {},
    "planning.api.due": {"planning.due.api": "asked=_checked_query Due=DueList"},
    "planning.api.recommendations": {"planning.review.api": ""},
    "planning.api.schedules": {"planning.schedules.api": ""},
    "planning.api.thresholds": {"planning.thresholds.api": ""},
    "planning.costs": {"analytics.history.costs": ""},
    "planning.damage_advice": {"planning.schedules.damage": ""},
    "planning.due": {
        "planning.review.due_reasons": "Cause Call=DueReason Flier=InstalledUnit by_decision",
        "fleet.records.outlook": "FARTHEST_DAYS",
        "planning.due.items": ("fliers=_installed_units calls_on=_due_reasons due_items planned_removals DIGEST"),
        "planning.thresholds.advice": "by_threshold=_due_by_threshold",
        "planning.prognostics.advice": "_by_model",
        "planning.schedules.advice": "by_schedule=_due_by_schedule",
        "planning.due.unit_limits": "as_date",
    },
    "planning.filters": {"planning.review.filters": ""},
    "planning.follow_up.analysis": {
        "planning.follow_up.outcome": "FEWEST_FAILURES=FAILURES_TO_BREAK_PROMISE SIGNIFICANCE"
    },
    "planning.intervals.advice": {"planning.policies.advice": "recommend send_to_review"},
    "planning.intervals.analysis": {"planning.policies.analysis": "analysis=interval"},
    "planning.follow_up.inputs": {"planning.follow_up.periods": "BACKLOG_DAYS STEPS"},
    "planning.intervals.extension": {"planning.solvers.exploration": "FEWEST_FAILURES=FAILURES_TO_STOP"},
    "planning.intervals.figures": {"planning.intervals.figures": "FEWEST_FAILURES=FAILURES_TO_SHOW_SHAPE"},
    "planning.intervals.hindsight": {"planning.intervals.hindsight": "FEWEST_FAILURES=FAILURES_TO_SPLIT"},
    "planning.intervals.inputs": {"planning.policies.inputs": "from_records from_history=for_the_interval"},
    "planning.intervals.results": {"planning.review.proposals": "IntervalChange=ExpectedChange"},
    "planning.intervals.study": {
        "planning.policies.judge": "compute=interval_view",
        "planning.intervals.todays_units": "FLIGHT_LENGTHS",
    },
    "planning.models.critical_units": {
        "planning.prognostics.critical_units": "recommend=raise_for",
        "planning.review.verbs": "lapse=lapse_for",
    },
    "planning.models.policies": {"planning.prognostics.service": "serve=serve_if_awaited"},
    "planning.models.thresholds": {"planning.thresholds.watch": "watch_thresholds=readings_arrived"},
    "planning.pages": {},
    "planning.pages.due": {"planning.due.pages": "_due_list _due_panel _calendar_link _calendar"},
    "planning.pages.inspections": {"planning.thresholds.pages": "_usual_channel"},
    "planning.pages.review": {
        "planning.review.pages": ("_awaiting_costs _queue _own_template _follow_up_of _page _detail _decide _panel"),
        "planning.verdicts.pages": "_analyse_all",
        "planning.verdicts.survey": "",
    },
    "planning.pages.schedules": {"planning.schedules.pages": ""},
    "planning.policies.analysis": {"planning.policies.judge": "compute"},
    "planning.policies.by_age": {"planning.policies.figures": "row_from_study"},
    "planning.policies.candidates": {
        "planning.policies.sensor_candidates": (
            "MOST_DEALS=MOST_REPEATS REPLAYED_FAILURES FEWEST_MONITORED over_deals=repeated_cross_validation"
            " _require_monitored _cross_fitted _threshold_rule present_threshold best_threshold"
            " life_left=_remaining_life_scores critical_zone hazard_limit"
        ),
        "planning.policies.history": "History=PartHistory",
        "planning.policies.candidates": "FEWEST_FAILURES=FAILURES_TO_REPLAY",
    },
    "planning.policies.comparison": {
        "planning.policies.figures": (
            "CONFIDENCE RENEWALS_KEPT Scale=ReportingScale row_of bare_row=_row_without_bounds _schedule_row"
            " repair_row repairs_against_history adoption"
        ),
        "planning.policies.candidates": "SOFT_TIME=SOFT_TIME_SHARE SOFT_TIME_SHARE",
    },
    "planning.policies.evidence": {"planning.policies.judge": ""},
    "planning.policies.inputs": {
        "planning.policies.inputs": "_readings_of",
        "planning.schedules.candidate": "repair_rule=repair_rule_of",
    },
    "planning.policies.judgement": {
        "planning.policies.judgement": (
            "SURE=CHANCE_NEEDED SURE_OF_SENSORS=CHANCE_NEEDED_BY_SENSORS Judged=EvaluatedPolicy"
            " Judge=PolicyEvaluator _beats choice=choose_policy"
        )
    },
    "planning.policies.service": {
        "planning.prognostics.advice": "",
        "planning.prognostics.service": "train serve_if_awaited",
        "planning.thresholds.advice": "_renewals_under",
    },
    "planning.review": {
        "planning.review.verbs": (
            "Status COMPARISON REJECTION_STANDS _open_ones _alike _is_uncalled_for _proposer lapse_for _decide"
        ),
        "planning.review.enactment": "_follow _end_policy",
        "planning.schedules.units": "REPAIR_RULE=WHOLE_PART",
    },
    "planning.review.verbs": {"planning.review.enactment": "KEPT_INTERVAL"},
    "planning.schedules": {
        "planning.schedules.units": (
            "ONE_UNIT WHOLE_PART LEEWAY_DAYS LEEWAY_SHARE CURRENT DEPARTED REMOVED Wear=UnitProblems DatedAction"
            " UnitSchedule _progress_of outrun=change_to_part unit_schedules approved schedules_among"
            " approved_schedules"
        )
    },
    "planning.solvers.failure_limit": {
        "planning.solvers.failure_limit": (
            "Unit=UnitState Due=DueEvent Plan=RepairPlan Chain=RepairChain Problem=ScheduleProblem"
        )
    },
    "planning.solvers.reduction": {
        "planning.solvers.reduction": ("by_output=reduce_by_output _distances distance_between=kolmogorov_distance")
    },
    "planning.solvers.scenarios": {"planning.solvers.scenarios": "shifted=_draw_from_failure sizes=_piece_sizes"},
    "planning.solvers.schedule": {
        "planning.solvers.schedule": (
            "_Label worth_trying=_undominated_repairs _most_credit _lower_bounds Search=_LabelSearch"
        )
    },
    "planning.forecast.results": {"planning.forecast.profiles": "DemandProfile demand_profile"},
    "planning.stock.shop": {"planning.forecast.turnaround": ""},
    "planning.solvers.spares": {"planning.solvers.spares": "_usage_left drift_shown=estimate_drift"},
    "planning.solvers.threshold": {"planning.solvers.threshold": "Problem=ThresholdProblem Setting=ThresholdSetting"},
    "planning.thresholds.charts": {
        "planning.thresholds.charts": "_signal_title _with_limits _cost_chart _reduction_chart"
    },
    "planning.thresholds.choice": {
        "planning.thresholds.choice": "_scenario_count _outcome _rounded _today _inspections",
        "planning.thresholds.results": "verdict",
    },
    "planning.thresholds.inputs": {
        "planning.thresholds.inputs": ("_flattened _read_units FEWEST_FAILURES=FAILURES_TO_FIND_LEVEL")
    },
    "planning.thresholds.watch": {"planning.thresholds.watch": "_present_readings _recommendation"},
    "planning.verdicts.starting": {"analytics.derived.starting": ""},
    "planning.visits": {"planning.due.visits": "_visit_spans _digest_of"},
}

# For each present module, the former names of its classes' methods.
METHODS: dict[str, dict[str, str]] = {
    "analytics.derived.digests": {"Digest.behind": "stale"},
    "planning.policies.judgement": {"PolicyEvaluator.judge": "evaluate", "PolicyEvaluator.completed": "_completed"},
}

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
    "analytics/programme/aircraft_panel.html": "analytics/dispatch/aircraft_panel.html",
    "analytics/programme/claims.html": "analytics/shops/claims.html",
    "analytics/programme/defect_cell.html": "analytics/dispatch/defect_cell.html",
    "analytics/programme/defect_panel.html": "analytics/repeats/defect_panel.html",
    "analytics/programme/defect_table.html": "analytics/dispatch/defect_table.html",
    "analytics/programme/dispatch.html": "analytics/dispatch/dispatch.html",
    "analytics/programme/dispatch_key.html": "analytics/dispatch/dispatch_key.html",
    "analytics/programme/dispatch_story.html": "analytics/dispatch/dispatch_story.html",
    "analytics/programme/dispatch_table.html": "analytics/dispatch/dispatch_table.html",
    "analytics/programme/dispatch_trend.html": "analytics/dispatch/dispatch_trend.html",
    "analytics/programme/group_name.html": "analytics/dispatch/group_name.html",
    "analytics/programme/guarantees.html": "analytics/shops/guarantees.html",
    "analytics/programme/modification.html": "analytics/shops/modification.html",
    "analytics/programme/modifications.html": "analytics/shops/modifications.html",
    "analytics/programme/recall.html": "analytics/repeats/recall.html",
    "analytics/programme/repeat.html": "analytics/repeats/repeat.html",
    "analytics/programme/repeat_decisions.html": "analytics/repeats/repeat_decisions.html",
    "analytics/programme/repeats.html": "analytics/repeats/repeats.html",
    "analytics/programme/report.html": "analytics/reports/report.html",
    "analytics/programme/report_alerts.html": "analytics/reports/report_alerts.html",
    "analytics/programme/report_follow_up.html": "analytics/reports/report_follow_up.html",
    "analytics/programme/report_log.html": "analytics/reports/report_log.html",
    "analytics/programme/report_summary.html": "analytics/reports/report_summary.html",
    "analytics/programme/reports.html": "analytics/reports/reports.html",
    "analytics/programme/shop_table.html": "analytics/shops/shop_table.html",
    "analytics/programme/shops.html": "analytics/shops/shops.html",
    "analytics/programme/unit_modifications.html": "analytics/shops/unit_modifications.html",
    "analytics/programme/workshop_panel.html": "analytics/shops/workshop_panel.html",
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
    "programme/report.html": "analytics/reports/report.html",
    "programme/reports.html": "analytics/reports/reports.html",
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
    "review/batches.html": "planning/verdicts/progress.html",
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
