"""Advice by age against simulated truth, and pooling on an airline's export.

python -m benchmarks.advice [files] [stored] [sparse] [worn] [repairs] [airline]
"""

import sys
from contextlib import suppress

import numpy as np
from scipy import special

from benchmarks.scratch import SHARED, open_site, table

FILE_SEEDS = range(1000, 1040)
STORED_SEEDS = range(2000, 2005)
PLAIN_SEEDS = range(1000, 1100)
SPARSE = 5
METHODS = ("interval", "policy")
HEADERS = ["Situation", "Analysis", "Parts", "Advised", "Dearer", "Saving won", "Claim near", "Bounds held", "Cause"]


def row_of(name: str, method: str, outcomes: list, cause: str) -> list[object]:
    from tests.situations.lives import scores

    advised, *shares = scores(outcomes).values()
    named = np.mean([cause in one.causes if cause else bool(one.causes) for one in outcomes])
    cells = ["" if share is None else f"{share:.0%}" for share in shares]
    return [name, method, len(outcomes), advised, *cells, f"{named:.0%} {'named' if cause else 'false'}"]


def situations(*, from_records: bool) -> None:
    from tests.situations.lives import NOT_ONE_WEIBULL, ONE_WEIBULL, judged
    from tests.support import analyse

    rows = []
    for name, make in (NOT_ONE_WEIBULL | ONE_WEIBULL).items():
        outcomes: dict[str, list] = {method: [] for method in METHODS}
        # The plain parts also get one Weibull, with no search for causes, to show what the search costs.
        one_weibull = []
        for seed in STORED_SEEDS if from_records else PLAIN_SEEDS if name in ONE_WEIBULL else FILE_SEEDS:
            random = np.random.default_rng(seed)
            part = make(random)
            stays = part.stays(random)
            if from_records:
                with part.stored(stays):
                    results = [analyse(method, "P").result for method in METHODS]
            else:
                results = [part.from_a_file(method, stays) for method in METHODS]
            for method, result in zip(METHODS, results, strict=True):
                outcomes[method].append(judged(part, stays, result))
            if name in ONE_WEIBULL and not from_records:
                result = part.from_a_file("interval", stays, distribution="weibull", find_causes=False)
                one_weibull.append(judged(part, stays, result))
        rows += [row_of(name, method, outcomes[method], part.cause) for method in METHODS]
        if one_weibull:
            rows.append(row_of(name, "one Weibull", one_weibull, ""))
    table("From stored records" if from_records else "From files", HEADERS, rows)


def sparse() -> None:
    from tests.situations.lives import judged, sparse_parts
    from tests.support import analyse

    outcomes: dict[str, list] = {method: [] for method in (*METHODS, "one Weibull")}
    for seed in (3000, 3001):
        random = np.random.default_rng(seed)
        parts = sparse_parts(random)
        stays = [part.stays(random, f"P{number}") for number, part in enumerate(parts)]
        with parts[0].stored([stay for own in stays for stay in own]):
            for number, part in enumerate(parts[:100]):
                results = [analyse(method, f"P{number}").result for method in METHODS]
                results.append(part.from_a_file("interval", stays[number], distribution="weibull"))
                for found, result in zip(outcomes.values(), results, strict=True):
                    found.append(judged(part, stays[number], result))
    rows = [row_of("About eight failures each", method, found, "") for method, found in outcomes.items()]
    table("Fleets of 200 sparse parts", HEADERS, rows)


def worn() -> None:
    from django.db import transaction

    from tests.situations.lives import WornPart
    from tests.support import analyse

    rows = []
    for seen in (0.75, 0.93):
        part = WornPart(seen)
        random = np.random.default_rng(4000)
        with transaction.atomic():
            part.store([stay for number in range(100) for stay in part.stays(random, f"P{number}")])
            results = [analyse("interval", f"P{number}").result for number in range(100)]
            transaction.set_rollback(True)
        claimed = np.array([result["change"]["saving_share"] for result in results])
        true = np.array([part.saving(result["advised_interval"]) for result in results])
        advised = np.array([bool(result["proposal"]) for result in results])
        shares = np.median(claimed), np.median(true), np.mean(abs(claimed - true) <= 0.1), np.mean(advised & (true < 0))
        rows.append([f"{seen:.0%}", len(results), advised.sum(), *(f"{share:.0%}" for share in shares)])
    table(
        "Parts that are changed when worn",
        ["Seen in time", "Parts", "Advised", "Claimed", "True", "Claim near", "Dearer"],
        rows,
    )


def repairs() -> None:
    from analytics import runs
    from analytics.repairable.analysis import analysis
    from tests.situations.lives import repairs_of_units_that_differ

    parameters = analysis.clean({})
    rows = []
    for name, variances in (("Units differ", (0.2, 0.8)), ("Units are alike", (0, 0))):
        results = []
        for seed in FILE_SEEDS:
            random = np.random.default_rng(seed)
            text = repairs_of_units_that_differ(random, random.uniform(*variances))
            inputs = analysis.inputs_from(runs.table_for(analysis, text.encode()), None, parameters)
            results.append(runs.compute(analysis, inputs, parameters))
        found = np.mean([bool(result["frailty"]) for result in results])
        q = np.median([result["parameters"]["q"] for result in results])
        held = np.mean([low <= 0.3 <= (high or np.inf) for low, high in (one["bounds"]["q"] for one in results)])
        rows.append([name, len(results), f"{found:.0%}", f"{q:.2f}", f"{held:.0%}"])
    table("Repairable units, with q = 0.30", ["Truth", "Parts", "Said to differ", "Median q", "Bounds held"], rows)


def airline() -> None:
    """Each part's lives are cut on one day. Those before it are fitted, and those after it are scored."""
    from analytics.history.service import service_histories
    from analytics.life.inputs import life_inputs
    from analytics.life.practice import split_on
    from analytics.life.traits import traits_of
    from fleet.models import Part
    from tests.support import command

    if not Part.objects.exists():
        export = SHARED / "removals/airline_removals.csv"
        options = ("--set=removal_type=unscheduled", "--keep-faulty", "--skip-invalid")
        command("import_file", "removals", export, *options)
    histories = [one for one in service_histories(list(Part.objects.order_by("pk"))) if one.unit == "cycles"]
    as_of = max(history.as_of for history in histories).toordinal()
    lives = [(one.part.ata_chapter[:2], {**life_inputs(one), "traits": traits_of(one)}) for one in histories]
    rows = []
    for months in (12, 24):
        halves = [(chapter, *split_on(own, as_of - months * 30.44)) for chapter, own in lives]
        rows += held_out_rows(months, halves)
    headers = ["Months held out", "Parts", "Number", "Later failures", "Pooled", "Its estimate", "Alone", "One for all"]
    table("Held-out log-likelihood on the airline export", headers, rows)


def held_out_rows(months: int, halves: list) -> list[list[object]]:
    """A part alone has a constant rate, or from three failures a Weibull. The better total of the two ways is shown."""
    from analytics.life.fitting import data_of
    from analytics.methods.life import LifeData, NoEstimate, fit_data
    from analytics.methods.life.likelihood import Likelihood
    from analytics.methods.life.pooling import fit_pooled, fit_prior, sufficient_statistics
    from analytics.methods.life.selection import constant_rate

    parts = [(chapter, data, later) for chapter, earlier, later in halves if (data := data_of(earlier)).units]
    statistics = [(chapter, sufficient_statistics(data)) for chapter, data, _ in parts]
    fleet_prior = fit_prior([own for _, own in statistics])
    priors = {name: fit_prior([own for chapter, own in statistics if chapter == name]) for name in dict(statistics)}
    columns = ("time", "failed", "count", "entry")
    for_all = fit_data(
        LifeData.of(*(np.concatenate([getattr(data, name) for _, data, _ in parts]) for name in columns))
    )

    scored = []
    for chapter, data, later in parts:
        if data.failures >= SPARSE or not later.units:
            continue
        posterior = fit_pooled(data, (chapter and priors[chapter]) or fleet_prior)
        alone = constant = constant_rate(data).distribution
        if data.failures >= 3:
            with suppress(NoEstimate):
                alone = fit_data(data).distribution
        lives = (posterior.distribution, for_all.distribution, alone, constant)
        predictive = predictive_log_likelihood(later, posterior.draws(2000, seed=0))
        scored.append([data.failures, later.failures, predictive, *map(Likelihood(later).of, lives)])
    figures = np.array(scored)
    rows = []
    sparse_throughout = figures[:, :2].sum(axis=1) < SPARSE
    for name, kept in (("Under five failures in all", sparse_throughout), ("Under five by then", figures[:, 0] >= 0)):
        _, failures, predictive, estimate, together, *alone = figures[kept].sum(axis=0)
        totals = (failures, predictive, estimate, max(alone), together)
        rows.append([months, name, kept.sum(), *(f"{total:,.0f}" for total in totals)])
    return rows


def predictive_log_likelihood(later, draws) -> float:
    """Each later life is scored alone, by its chance averaged over the posterior. None informs the score of another."""
    time, entry = later.time[:, None], later.entry[:, None]
    with np.errstate(all="ignore"):
        each = draws.cumulative_hazard(entry) - draws.cumulative_hazard(time)
        each = np.nan_to_num(each + later.failed[:, None] * draws.log_hazard(time), nan=-np.inf)
    return float((special.logsumexp(each, axis=1) - np.log(each.shape[1])).sum())


PARTS = {
    "files": lambda: situations(from_records=False),
    "stored": lambda: situations(from_records=True),
    "sparse": sparse,
    "worn": worn,
    "repairs": repairs,
    "airline": airline,
}

if __name__ == "__main__":
    open_site()
    for asked in sys.argv[1:] or PARTS:
        PARTS[asked]()
