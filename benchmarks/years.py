"""Eight years of following the advice, judged by true cost.

python -m benchmarks.years [--parts N] [--step DAYS] [--seed N] [WORDS OF A SITUATION]...
"""

import argparse

import numpy as np

from benchmarks.scratch import open_site, table

YEARS = 8


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*")
    parser.add_argument("--parts", type=int, default=20, help="In each situation.")
    parser.add_argument("--step", type=int, default=365, help="The days between two exports.")
    parser.add_argument("--seed", type=int, default=5200)
    parser.add_argument("--intervals", action="store_true", help="Also list each part's decisions.")
    asked = parser.parse_args()
    open_site()
    from analytics.models import Run
    from tests.situations.years import SITUATIONS, airline_with

    names = [name for name in SITUATIONS if not asked.words or any(word in name for word in asked.words)]
    airline = airline_with(names, asked.parts, asked.seed, step_days=asked.step).follow(YEARS)
    assert not (failed := Run.objects.filter(status="failed").first()), failed.error
    excess = airline.excess(YEARS)
    rows = []
    for row, name in enumerate(names):
        numbers = [number for number in airline.parts if number.startswith(f"P{row}-")]
        own = np.array([excess[number] for number in numbers])
        means = own.mean(axis=0)
        shares = means[0], means[4], means[YEARS], own[:, YEARS].max(), means[1:].max()
        changes = np.mean([len(airline.intervals[number]) - 1 for number in numbers])
        rows.append([name, *(f"{share:.0%}" for share in shares), f"{changes:.1f}", bounds_held(airline, numbers)])
        for number in numbers if asked.intervals else ():
            print(
                number,
                f"{excess[number][YEARS]:.0%}",
                [f"{day}: {kind} {value}" for day, kind, value in decisions(number)],
            )
    headers = ["Situation", "Before", "Year 4", "Year 8", "Worst part", "Worst year", "Changes", "Bounds held"]
    table(f"Excess over the best interval, with an export every {asked.step} days", headers, rows)


def decisions(number: str) -> list[tuple[str, str, float | None]]:
    from planning.models import Recommendation

    approved = Recommendation.objects.filter(part__number=number, status="approved").order_by("pk")
    return [(f"{one.decided_at:%Y-%m}", one.kind, one.approved_value) for one in approved]


def bounds_held(airline, numbers: list[str]) -> str:
    """How many parts' true savings lie within the bounds of their follow-up."""
    from analytics import runs
    from fleet.models import Part

    held = []
    for part in Part.objects.filter(number__in=numbers):
        run = runs.latest(part, "follow-up")
        if run and (bounds := run.result.get("saved_bounds")):
            held.append(bounds[0] <= airline.true_saving(part.number) <= bounds[1])
    return f"{sum(held)} of {len(held)}" if held else ""


if __name__ == "__main__":
    main()
