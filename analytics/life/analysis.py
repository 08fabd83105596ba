"""How long does this part last?"""

from django import forms

from analytics.common.description import Analysis, Inputs, Result
from analytics.common.parameters import Parameters, Positive
from analytics.common.wording import between
from analytics.history.lives import load_lives
from analytics.life import inputs as life_table
from analytics.life import study as life_study
from analytics.life.charts import charts
from analytics.life.fitting import FitParameters, data_of, fit_lives, plot_points, record_options
from analytics.life.inputs import life_inputs
from analytics.methods.life import comparison
from fleet.common.progress import Progress
from fleet.common.wording import counted, number, percent, quantity
from fleet.models import Part


class LifeParameters(FitParameters):
    main = ("distribution", "estimator")

    age = forms.FloatField(min_value=0, label="A unit's present age", help_text="For its chance of lasting longer.")
    ahead = Positive(label="Lasting how much longer", help_text="Otherwise about a tenth of the median life.")
    group_by = forms.ChoiceField(
        choices=[("", "Each that varies"), *life_study.GROUPINGS.items()], label="Compare records by"
    )


def from_records(part: Part, parameters: Parameters) -> Inputs:
    return life_inputs(load_lives(part, **record_options(parameters)))


def compute(inputs: Inputs, parameters: Parameters, progress: Progress) -> Result:
    ranking = comparison.rank(
        data_of(inputs), parameters["seed"], lambda share: progress(share / 2, "Fitting each distribution")
    )
    fit, result = fit_lives(inputs, parameters, ranking)
    if fit is None:
        return result
    progress(0.6, "Working out bounds")
    plot, search = plot_points(fit, 240), fit.search
    result |= life_study.outlook(fit, inputs, parameters) | {
        "mean_life": fit.distribution.mean_use(float("inf")),
        "b_lives": life_study.b_lives(fit, parameters),
        "plot": plot,
        "curves": life_study.curves(fit, parameters, plot["grid"]),
        "search": search and {"best": -search.best_values, "elite": -search.elite_values},
    }
    progress(0.8, "Comparing modes and groups")
    result["ranking"], of_ranking = life_study.ranked(ranking, fit.family.name)
    result["groups"], of_groups = life_study.groups(inputs, parameters, plot["grid"])
    result["modes"] = life_study.modes(inputs, parameters, plot["grid"])
    result["warnings"] += of_ranking + of_groups
    return result


def details(result: Result) -> list[str]:
    unit, level = result["unit"], f"{100 * result['confidence']:g}% bounds"
    lines = [f"{counted(result['failures'], 'failure')}, {counted(result['suspensions'], 'suspension')}"]
    for name, value in (result["parameters"] or {}).items():
        lines.append(f"{result['label']} {name} {number(value, 6)} ({level} {between(result['bounds'][name])})")
    for row in result.get("b_lives", ()):
        note = ", extrapolated" if row["extrapolated"] else ""
        lines.append(f"B{100 * row['share']:g} {quantity(row['age'], unit, 4)} ({between(row['bounds'])}){note}")
    if asked := result.get("conditional"):
        lines.append(
            f"A unit aged {quantity(asked['age'], unit)} lasts {quantity(result['ahead'], unit)} more with a chance of"
            f" {percent(asked['reliability'], 1)}"
        )
    if ranks := [f"{row['distribution']} {row['aicc']:.1f}" for row in result.get("ranking", ()) if row.get("aicc")]:
        lines.append(f"AICc: {', '.join(ranks)}")
    sets = [{"label": "Mode"} | result["modes"]] if result.get("modes") else []
    for parts in sets + result.get("groups", []):
        for row in parts["rows"]:
            fitted = "".join(f", {name} {number(value, 6)}" for name, value in (row["parameters"] or {}).items())
            lines.append(f"{parts['label']} {row['name']}: {counted(row['failures'], 'failure')}{fitted}")
    return lines


analysis = Analysis(
    name="life",
    title="Life",
    question="How long does it last, and does it wear out?",
    parameters=LifeParameters,
    compute=compute,
    charts=charts,
    from_table=lambda table, predict, parameters: life_table.read_lives(table),
    from_records=from_records,
    columns=life_table.COLUMNS,
    details=details,
    order=10,
)
