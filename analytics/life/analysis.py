"""How long does this part last?"""

import math

from analytics.common.description import Analysis
from analytics.common.parameters import Parameters
from analytics.derived.dependencies import FAMILY, HISTORY
from analytics.life import study, subsets
from analytics.life.charts import charts
from analytics.life.fitting import data_of
from analytics.life.inputs import COLUMNS, LifeInputs, from_history, from_records, from_table, take_lives
from analytics.life.parameters import LifeParameters
from analytics.life.pooled import pooled_life
from analytics.life.population import Population, find_population
from analytics.life.results import LifeResult, details, group_warnings, ranking_warnings
from analytics.life.similar import POOLS
from analytics.life.summary import fit_lives, linked_to_records, plot_points
from analytics.methods.life import comparison
from fleet.common.progress import Progress
from fleet.common.wording import counted

PLOT_POINTS = 240
# With fewer failures, the headline is the estimate that similar parts help with.
FEWEST_TO_STAND_ALONE = 5


def compute(inputs: LifeInputs, parameters: Parameters, progress: Progress) -> LifeResult:
    ranking = comparison.rank(
        data_of(inputs), parameters["seed"], lambda share: progress(share / 2, "Fitting each distribution")
    )
    fit, summary, warnings = fit_lives(inputs, parameters, ranking)
    result: LifeResult = {**summary, "warnings": warnings}
    result["pooled"] = pooled = pooled_life(inputs, parameters["confidence"])
    if pooled and summary["failures"] < FEWEST_TO_STAND_ALONE and not parameters["shape"]:
        result["headline"] = pooled["sentence"]
    if fit is None:
        return result

    population = find_population(inputs)
    result["findings"] = list(population.findings)
    # Groups have a comparison and a warning of their own, below.
    result["warnings"][:0] = [found["sentence"] for found in population.findings if found["cause"] != "groups"]
    result["headline"] = _headline_without_distortions(inputs, population, parameters) or result["headline"]

    progress(0.6, "Working out bounds")
    result["plot"] = linked_to_records(plot_points(fit, PLOT_POINTS), inputs)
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


def _headline_without_distortions(inputs: LifeInputs, population: Population, parameters: Parameters) -> str:
    """Rogues, or a place that eats units, make the hazard of all together fall, and a shock can make it rise.

    It is "" if there is none of those.
    """
    rogues = next((found["serials"] for found in population.findings if found["cause"] == "serials"), None)
    if rogues == []:
        return "Some serials fail more often than others, so one fit to all does not show the effect of age."
    names = {
        "serials": counted(len(rogues or ()), "rogue serial"),
        "place": "the units of the place that eats them",
        "shock": "the failures of the shock",
    }
    if not (without := " or ".join(name for cause, name in names.items() if population.has(cause))):
        return ""
    others = take_lives(population.with_suspensions(inputs), ~population.set_apart(inputs))
    headline = fit_lives(others, parameters).summary["headline"]
    return f"{headline} That is without {without}, whose short lives bend the fit below."


analysis = Analysis(
    name="life",
    title="Life",
    question="How long does it last, and does it wear out?",
    parameters=LifeParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    from_history=from_history,
    reads=(*HISTORY, FAMILY, *POOLS),
    columns=COLUMNS,
    details=details,
    order=10,
)
