import numpy as np
import pytest

from fleet.models import Part
from tests.support import load, make


@pytest.fixture
def pump(db):
    """200 simulated lives of shape 3 and scale 1,000 h. One failure in four delays a flight by two hours."""
    make(Part, number="PUMP", replacement_cost=1000, delay_cost_per_hour=8000)
    lives = 1000 * np.random.default_rng(1).weibull(3, 200)
    rows = [f"PUMP,{n},G-ABCD,2020-01-01,2020-04-10,U,{life:.1f},{0 if n % 4 else 120}" for n, life in enumerate(lives)]
    rows += [f"PUMP,ON{n},G-ABCD,2020-03-31,,,100," for n in range(10)]
    load("removals", "\n".join(["pn,sn,ac,doi,red,tty,tsi,delay", *rows]))
    return Part.objects.get()
