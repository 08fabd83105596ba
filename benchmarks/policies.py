"""How well the policy comparison chooses: `python -m benchmarks.policies [TRIALS]`."""

import sys
from collections import Counter

import numpy as np

from benchmarks.scratch import SHARED, open_site, table


def simulated(trials: int) -> None:
    from benchmarks.policy_truth import CASES, regret, trial
    from planning.policies.candidates import NAMES

    rows = []
    for truth in CASES:
        fresh = truth.lives(1500 if truth.sensor else 20_000, np.random.default_rng(2**20), censored=False)
        regrets, chosen = [], Counter[str]()
        for seed in range(trials if truth.sensor else 10 * trials):
            history, found = trial(truth, seed)
            regrets.append(regret(truth, history, found, fresh))
            chosen[NAMES[found.chosen.candidate.kind]] += 1
        shares = ", ".join(f"{name.lower()} {count / len(regrets):.0%}" for name, count in chosen.most_common())
        rows.append(
            (truth.name, len(regrets), f"{np.mean(np.array(regrets) <= 0.05):.0%}", f"{max(regrets):.1%}", shares)
        )
    table("Simulated parts", ["Truth", "Trials", "Within 5% of the best", "Worst excess", "Chosen"], rows)


def turbofans(name: str) -> None:
    from analytics import runs
    from analytics.common.description import analysis_named
    from fleet.imports import stages
    from fleet.models import Part, Via
    from fleet.storage.ledger import Actor

    options = stages.Options(values={"part": name, "outcome": "failed"})
    stages.import_now(
        "readings", name, (SHARED / f"cmapss/train_{name}.txt").read_bytes(), options, Actor(None, Via.COMMAND)
    )
    costs = {"preventive_cost": 1000, "corrective_cost": 5000}
    result = runs.start(analysis_named("policy"), costs, None, Part.objects.get(number=name), wait=True).result
    assert result
    bound = result["perfect_foresight"]
    rows = [
        (
            f"{row['rule']}{' (chosen)' if row['chosen'] else ''}",
            "{:.2f} ({:.2f} to {:.2f})".format(row["cost_rate"], *row["cost_rate_bounds"]),
            f"{row['cost_rate'] / bound - 1:.1%}",
        )
        for row in result["policies"]
    ]
    table(
        f"C-MAPSS {name}",
        ["Policy", "Cost a cycle (90% bounds)", "Above the bound"],
        [("Perfect foresight", f"{bound:.2f}", ""), *rows],
    )


if __name__ == "__main__":
    open_site()
    turbofans("FD001")
    turbofans("FD002")
    simulated(int(sys.argv[1]) if sys.argv[1:] else 20)
