"""How long does this part last?"""

import math

from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.life import study, subsets
from analytics.life.charts import charts
from analytics.life.fitting import data_of
from analytics.life.inputs import COLUMNS, LifeInputs, from_records, from_table
from analytics.life.parameters import LifeParameters
from analytics.life.results import LifeResult, details, group_warnings, ranking_warnings
from analytics.life.summary import fit_lives, plot_points
from analytics.methods.life import comparison
from fleet.common.progress import Progress

PLOT_POINTS = 240


def compute(inputs: LifeInputs, parameters: Parameters, progress: Progress) -> LifeResult:
    ranking = comparison.rank(
        data_of(inputs), parameters["seed"], lambda share: progress(share / 2, "Fitting each distribution")
    )
    fit, summary, warnings = fit_lives(inputs, parameters, ranking)
    result: LifeResult = {**summary, "warnings": warnings}
    if fit is None:
        return result

    progress(0.6, "Working out bounds")
    result["plot"] = plot_points(fit, PLOT_POINTS)
    grid = result["plot"]["grid"]
    ahead = study.usage_ahead(fit, parameters)
    result["ahead"] = ahead
    result["conditional"] = study.chance_at_given_age(fit, parameters, ahead)
    result["units"] = study.units_most_at_risk(fit, inputs, parameters, ahead)
    result["mean_life"] = fit.distribution.mean_use(math.inf)
    result["b_lives"] = study.b_lives(fit, parameters)
    result["curves"] = study.curves(fit, parameters, grid)
    result["search"] = study.search_trace(fit)

    progress(0.8, "Comparing modes and groups")
    result["ranking"] = study.ranking_rows(ranking)
    result["groups"] = subsets.groups(inputs, parameters, grid)
    result["modes"] = subsets.modes(inputs, parameters, grid)
    result["warnings"] += ranking_warnings(ranking, fit.family.name) + group_warnings(result["groups"])
    return result


analysis = Analysis(
    name="life",
    title="Life",
    question="How long does it last, and does it wear out?",
    parameters=LifeParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    columns=COLUMNS,
    details=details,
    order=10,
)
