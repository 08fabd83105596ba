"""A Weibull for each failure mode and for each group, and whether the groups differ."""

import numpy as np

from analytics.common.parameters import Parameters
from analytics.common.wording import DIFFERENT, p_text
from analytics.life.fitting import data_of
from analytics.life.inputs import LifeInputs, groupings_of, informative_rows
from analytics.life.parameters import GROUPINGS, WORKSHOP_GROUPINGS
from analytics.life.results import LifeGrouping, LifeModes, LifeSubsetRow
from analytics.methods.life import LifeFit, NoEstimate, comparison, fit_data
from analytics.methods.life.distributions import Competing
from fleet.common.arrays import Floats, Rows
from fleet.common.errors import InputError

# With more modes or groups than this, the rarest are put together.
MOST_NAMES = 8


def modes(inputs: LifeInputs, parameters: Parameters, grid: Floats) -> LifeModes | None:
    """Competing risks: each mode is fitted with the others' failures as suspensions, and their hazards add."""
    if "mode" not in inputs:
        return None
    failures = inputs["failed"] * inputs.get("count", 1.0)
    subsets = _rows_by_name(inputs["mode"], failures)
    if len(subsets) < 2:
        return None
    pooled = _pooled_weibull(inputs)
    if pooled is None:
        return None

    rows = []
    distributions = []
    for name, in_mode in subsets.items():
        data = comparison.mode_alone(pooled.data, in_mode[informative_rows(inputs)])
        fit = comparison.fit_subgroup(data, pooled.parameters["shape"])
        rows.append(_subset_row(name, data.failures, fit, parameters, grid))
        if fit:
            distributions.append(fit.distribution)
    if len(distributions) < len(rows):
        return {"rows": rows, "combined": None}

    combined = Competing(tuple(distributions))
    b10, median = combined.quantile(np.array([0.1, 0.5]))
    return {"rows": rows, "combined": {"b10": b10, "median": median, "fitted": combined.cumulative_hazard(grid)}}


def groups(inputs: LifeInputs, parameters: Parameters, grid: Floats) -> list[LifeGrouping]:
    """One comparison for each way of grouping the rows that gives two groups or more."""
    labels = groupings_of(inputs) | inputs.get("workshop", {})
    if group_by := parameters["group_by"]:
        if group_by not in labels:
            raise InputError("group_by: this is for stored records. In a file, name the column “group”.")
        labels = {group_by: labels[group_by]}

    groupings: list[LifeGrouping] = []
    for by, names in labels.items():
        subsets = _rows_by_name(names, informative_rows(inputs))
        if len(subsets) < 2:
            continue
        pooled = _pooled_weibull(inputs)
        if pooled is None:
            continue
        samples = [data_of(inputs, in_group) for in_group in subsets.values()]
        fits, p_value = comparison.compare_groups(samples, pooled)
        rows: list[LifeSubsetRow] = [
            {**_subset_row(name, data.failures, fit, parameters, grid), "units": int(data.units)}
            for name, data, fit in zip(subsets, samples, fits, strict=True)
        ]
        groupings.append(
            {
                "by": by,
                "label": (GROUPINGS | WORKSHOP_GROUPINGS).get(by, "Group"),
                "rows": rows,
                "p_value": p_value,
                "p_text": p_text(p_value),
                "differ": p_value < DIFFERENT,
            }
        )
    return groupings


def _rows_by_name(names: Rows, weights: Rows) -> dict[str, Rows]:
    """A mask of the rows of each name that has any weight, the heaviest first."""
    distinct, name_of_row = np.unique(np.where(names == "", "Not stated", names).astype(str), return_inverse=True)
    totals = np.bincount(name_of_row, weights)
    heaviest_first = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    shown = heaviest_first if len(heaviest_first) <= MOST_NAMES else heaviest_first[: MOST_NAMES - 1]
    rest = heaviest_first[len(shown) :]
    masks = {str(distinct[index]): name_of_row == index for index in shown}
    if len(rest):
        masks[f"{len(rest)} others"] = np.isin(name_of_row, rest)
    return masks


def _subset_row(name: str, failures: float, fit: LifeFit | None, parameters: Parameters, grid: Floats) -> LifeSubsetRow:
    if fit is None:
        return {"name": name, "failures": int(failures), "parameters": None}
    bounds = fit.bounds(parameters["confidence"], parameters["bounds"])
    return {
        "name": name,
        "failures": int(failures),
        "parameters": fit.parameters,
        "bounds": {parameter: list(ends) for parameter, ends in bounds.items()},
        "log_likelihood": fit.log_likelihood,
        "borrowed_shape": bool(fit.family.known_shape),
        "b10": fit.distribution.quantile(0.1),
        "fitted": fit.distribution.cumulative_hazard(grid),
    }


def _pooled_weibull(inputs: LifeInputs) -> LifeFit | None:
    """One Weibull for all the rows, whichever distribution the parameters ask for."""
    try:
        return fit_data(data_of(inputs))
    except NoEstimate:
        return None
