"""Each unit's age at its repairs, and at the start and end of its installations."""

import numpy as np
import pandas as pd

from fleet.common.arrays import Floats, Rows
from fleet.models import LifeUnit, Part, Repair
from fleet.records.flying import Flying, day_numbers
from fleet.records.stays import first_known, usage_by

# Ages are often rounded. But one below this share of an earlier repair's means that one of the two is wrong.
LEAST_AGE_RATIO = 0.98


def with_unit_ages(stays: pd.DataFrame, part: Part) -> pd.DataFrame:
    """Adds `began` and `reached`: the unit's age at each end of the stay, and whether it is `assumed` new."""
    unit = part.life_unit
    usage = stays[unit]
    owner = stays["component_id"]
    # After a stay of unknown length, the sum is unknown too.
    after_unknown = usage.isna().groupby(owner).cummax()
    summed = usage.groupby(owner).cumsum().mask(after_unknown).to_numpy()
    if unit == LifeUnit.DAYS:
        return stays.assign(began=summed - usage, reached=summed, assumed=False)
    stated = stays[f"{unit}_since_new"].to_numpy()
    ever_stated = pd.Series(~np.isnan(stated)).groupby(owner).transform("any").to_numpy(dtype=bool)
    assumed = ~ever_stated & (part.life_starts == Part.LifeStarts.INSTALLATION)
    reached = np.where(assumed, summed, stated)
    return stays.assign(began=(reached - usage).clip(lower=0), reached=reached, assumed=assumed)


def repair_ages(repairs: list[Repair], stays: pd.DataFrame, unit: str, flying: Flying) -> Floats:
    """As stated, or else from utilisation. NaN where unknown or running backward. The repairs are in order of date."""
    owners = np.array([repair.component_id for repair in repairs], dtype=int)
    days = day_numbers(repair.repaired_on for repair in repairs)
    stated = np.array([getattr(repair, f"{unit}_since_new", None) for repair in repairs], dtype=float)
    # One day's repairs are one visit, at one age.
    stated = pd.Series(stated).groupby([owners, days]).transform("max").to_numpy()
    ages = first_known(stated, _ages_on(stays, owners, days, unit, flying)).round(6)
    highest_so_far = pd.Series(ages).groupby(owners).cummax().to_numpy()
    ages[ages < LEAST_AGE_RATIO * highest_so_far] = np.nan
    return ages


def entry_ages(stays: pd.DataFrame, unit: str, flying: Flying) -> dict[int, float]:
    """By component: the age from which all of its repairs were logged. Infinite if that age is unknown."""
    first = stays.drop_duplicates("component_id", keep="first")
    owners = first["component_id"].to_numpy()
    entry = np.nan_to_num(first["began"].to_numpy())
    logged_from = first["records_from_day"].to_numpy()
    earlier = first["installed_day"].to_numpy() < logged_from
    entry[earlier] = np.nan_to_num(_ages_on(stays, owners[earlier], logged_from[earlier], unit, flying), nan=np.inf)
    return dict(zip(owners.tolist(), entry, strict=True))


def _ages_on(stays: pd.DataFrame, owners: Rows, days: Floats, unit: str, flying: Flying) -> Floats:
    """Each unit's age on the matching day, from the last stay that began before it, or else its first."""
    stays_of = stays.groupby("component_id").indices
    installed = stays["installed_day"].to_numpy()
    rows = np.full(len(days), -1)
    for index, (owner, day) in enumerate(zip(owners.tolist(), days.tolist(), strict=True)):
        own = stays_of.get(owner)
        if own is not None and not np.isnan(installed[own]).any():
            rows[index] = own[max(np.searchsorted(installed[own], day) - 1, 0)]
    placed = rows >= 0
    current = stays.iloc[rows[placed]]
    ages = np.full(len(days), np.nan)
    ages[placed] = current["began"].to_numpy() + usage_by(current, unit, days[placed], flying)
    return ages
