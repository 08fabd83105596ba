"""Simulated aircraft and their flying, and the means to load records through the ordinary import."""

import zlib
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from analytics import runs
from analytics.common.description import analysis_named
from analytics.models import Run
from fleet.imports import stages
from fleet.imports.report import rejection
from fleet.models import Part, Role, User, Via
from fleet.storage.ledger import Actor
from fleet.tabular.writing import csv_pieces
from fleet.verbs.users import save_user
from planning import review
from planning.models import Recommendation

Row = dict[str, Any]
ACTOR = Actor(None, Via.SIMULATION)
# Type, operator, hours a day, hours a cycle.
MODELS = (
    ("Narrowbody", "Sim Air", 9.5, 1.7),
    ("Narrowbody", "Sim Express", 8.0, 1.2),
    ("Widebody", "Sim Air", 12.5, 5.5),
)


@dataclass(frozen=True)
class _SimulatedAircraft:
    registration: str
    aircraft_type: str
    operator: str
    # Day ordinals from delivery to the last day, and the totals on each.
    days: np.ndarray
    totals: dict[str, np.ndarray]

    @property
    def delivered(self) -> date:
        return date.fromordinal(int(self.days[0]))

    def total(self, unit: str, day: date) -> float:
        return float(np.interp(day.toordinal(), self.days, self.totals[unit]))

    def day_at(self, unit: str, total: float) -> date | None:
        """The first day on which the counter stands at `total`; None if that is still to come."""
        if total > self.totals[unit][-1]:
            return None
        return date.fromordinal(int(np.ceil(np.interp(total, self.totals[unit], self.days))))


class SimulatedFleet:
    def __init__(self, today: date, *, size: int = 24, years: int = 6, seed: int = 0) -> None:
        self.today = today
        self.seed = seed
        random = self.random("aircraft")
        self.aircraft = []
        for number in range(size):
            aircraft_type, operator, daily_hours, sector = MODELS[number % len(MODELS)]
            delivered = today - timedelta(days=int(365 * years - random.uniform(0, 365 * years / 4)))
            span = range(delivered.toordinal() + 1, today.toordinal())
            days = np.array(
                [delivered.toordinal(), *(d for d in span if date.fromordinal(d + 1).day == 1), today.toordinal()]
            )
            hours = np.r_[0, np.cumsum(np.diff(days) * daily_hours * random.uniform(0.85, 1.15, 200)[: len(days) - 1])]
            totals = {"hours": hours.round(1), "cycles": (hours / sector).round(), "days": days - days[0]}
            self.aircraft.append(_SimulatedAircraft(f"SIM-{number + 101}", aircraft_type, operator, days, totals))

    def random(self, name: str) -> np.random.Generator:
        """A stream of its own for each example, so that adding one leaves the others as they were."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def load(self, kind: str, rows: list[Row], **values: str) -> None:
        """Rows are keyed by the import's field names. `values` are given for the whole file."""
        headers = list(dict.fromkeys(name for row in rows for name in row))
        content = b"".join(csv_pieces(headers, ([row.get(name) for name in headers] for row in rows)))
        report = stages.import_now(kind, f"simulated-{kind}.csv", content, stages.Options(values=values), ACTOR)
        if report["rejected"]:
            raise ValueError(rejection(report))

    def load_aircraft(self) -> None:
        listed = [
            {
                "registration": a.registration,
                "msn": 4100 + 7 * place,
                "aircraft_type": a.aircraft_type,
                "operator": a.operator,
                "in_service_on": a.delivered,
            }
            for place, a in enumerate(self.aircraft)
        ]
        # One was registered anew, which its MSN shows.
        self.load("aircraft", [row | {"registration": "OLD-303"} if i == 2 else row for i, row in enumerate(listed)])
        self.load("aircraft", listed)
        self.load(
            "utilisation",
            [
                {"aircraft": a.registration, "date": date.fromordinal(day), "hours": hours, "cycles": cycles}
                for a in self.aircraft
                for day, hours, cycles in zip(
                    a.days.tolist(), a.totals["hours"].tolist(), a.totals["cycles"].tolist(), strict=True
                )
            ],
        )

    @property
    def engineer(self) -> Actor:
        user = User.objects.filter(username="engineer").first()
        user = user or save_user(User(), {"username": "engineer", "role": Role.RELIABILITY}, ACTOR)
        return Actor(user, Via.SIMULATION)

    def approve(
        self, run: Run, value: float | None = None, reason: str = "Simulated approval.", **terms: Any
    ) -> Recommendation:
        return review.approve(Recommendation.objects.get(run=run), self.engineer, value=value, reason=reason, **terms)

    def analyse(self, method: str, number: str, **parameters: Any) -> Run:
        run = runs.start(analysis_named(method), parameters, None, Part.objects.get(number=number), wait=True)
        if run.status != Run.Status.FINISHED:
            raise ValueError(f"{run}: {run.error}")
        return run
