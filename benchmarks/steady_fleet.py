"""Simulated parts that never change, stored through the ordinary import."""

from datetime import date

import numpy as np

from onwing.demo.fleet import SimulatedFleet
from onwing.demo.rotables import Rotable, add_rotables


def add_steady_parts(count: int, seed: int = 0) -> list[Rotable]:
    """On 24 aircraft for six years. Shapes run from infant mortality to wear-out, and a third have a hard time."""
    fleet, random, parts = SimulatedFleet(date(2025, 12, 31), seed=seed), np.random.default_rng(seed), []
    fleet.load_aircraft()
    for number in range(count):
        shape, scale = random.uniform(0.8, 4), random.uniform(2000, 7000)
        hard_time = round(0.9 * scale) if number % 3 == 0 else None
        options = {"interval": hard_time, "nff_every": scale * random.uniform(3, 10), "extra": {"turnaround_days": 40}}
        parts.append(
            Rotable(f"ST-{number}", "Steady part", str(21 + number % 15), ("LH", "RH"), shape, scale, **options)
        )
    add_rotables(fleet, tuple(parts))
    return parts
