"""Simulates a pool of units that several shops repair, and that may be modified there."""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import count

from onwing.demo.fleet import Row, SimulatedFleet


@dataclass(frozen=True)
class SimulatedShop:
    name: str
    # Of the life of a unit that it repairs.
    life_factor: float = 1.0
    turnaround_days: float = 25
    cost: float = 4000


@dataclass(frozen=True)
class ShopPool:
    number: str
    shops: tuple[SimulatedShop, ...]
    shape: float = 1.8
    scale: float = 5000
    nff_share: float = 0.15
    # It is embodied at this share of the repairs in the last so many days.
    modification: str = ""
    modified_share: float = 0.7
    modified_days: int = 1000
    modified_factor: float = 1.0
    # Of the life of any repaired unit, and the standard deviation of the log of each serial's own factor.
    repaired_factor: float = 1.0
    serial_spread: float = 0.0
    # Each serial always goes to the same shop.
    loyal: bool = False


@dataclass
class _PooledUnit:
    serial: str
    factor: float
    shop: int
    life_left: float = 0.0
    back_on: date = date.min
    is_modified: bool = False


@dataclass
class PoolSimulation:
    """`rows` are those of each kind of import, in the order in which they can be loaded."""

    fleet: SimulatedFleet
    pool: ShopPool
    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))

    def run(self) -> dict[str, list[Row]]:
        self.random = random = self.fleet.random(self.pool.number)
        serials = count(1001)
        shelf: list[_PooledUnit] = []
        vacant = [
            (one.delivered, index, side) for index, one in enumerate(self.fleet.aircraft) for side in ("LH", "RH")
        ]
        heapq.heapify(vacant)
        while vacant:
            day, index, side = heapq.heappop(vacant)
            aircraft = self.fleet.aircraft[index]
            row: Row = {"aircraft": aircraft.registration, "position": side, "installed_on": day}
            if unit := next((one for one in shelf if one.back_on <= day and day > aircraft.delivered), None):
                shelf.remove(unit)
            else:
                shop = int(random.integers(len(self.pool.shops)))
                unit = _PooledUnit(f"U{next(serials)}", random.lognormal(0, self.pool.serial_spread), shop)
                self._renew(unit, 1)
                row |= {"hours_at_install": 0, "cycles_at_install": 0}
            self.rows["removals"].append(row)
            row |= {"part": self.pool.number, "serial": unit.serial}
            until_nff = random.exponential(self.pool.scale / self.pool.nff_share)
            run = max(min(unit.life_left, until_nff), 15)
            if off := aircraft.day_at("hours", aircraft.total("hours", day) + run):
                row |= {"removed_on": off, "removal_type": "unscheduled", "reason": "Fault reported by the crew"}
                is_sound = until_nff < unit.life_left
                unit.life_left -= run
                self._visit(unit, off, is_sound)
                shelf.append(unit)
                heapq.heappush(vacant, (off, index, side))
        return self.rows

    def _renew(self, unit: _PooledUnit, factor: float) -> None:
        factor *= unit.factor * (self.pool.modified_factor if unit.is_modified else 1)
        unit.life_left = self.pool.scale * factor * self.random.weibull(self.pool.shape)

    def _visit(self, unit: _PooledUnit, off: date, is_sound: bool) -> None:
        pool, random, today = self.pool, self.random, self.fleet.today
        shop = pool.shops[unit.shop if pool.loyal else random.integers(len(pool.shops))]
        received = min(off + timedelta(days=3), today)
        unit.back_on = received + timedelta(days=1 + int(random.gamma(6, shop.turnaround_days / 6)))
        named: Row = {"part": pool.number, "serial": unit.serial}
        finding = named | {"removed_on": off, "shop": shop.name, "received_on": received, "outcome": "pending"}
        self.rows["findings"].append(finding)
        if unit.back_on > today:
            return
        finding |= {"outcome": "nff" if is_sound else "confirmed", "found_on": unit.back_on}
        if is_sound:
            return
        cost = round(shop.cost * random.lognormal(0, 0.25), -1)
        self.rows["repairs"].append(named | {"repaired_on": unit.back_on, "shop": shop.name, "cost": cost})
        is_offered = pool.modification and (today - unit.back_on).days < pool.modified_days
        if is_offered and not unit.is_modified and random.random() < pool.modified_share:
            unit.is_modified = True
            self.rows["modifications"].append(named | {"reference": pool.modification, "embodied_on": unit.back_on})
        self._renew(unit, shop.life_factor * pool.repaired_factor)


def load_pools(fleet: SimulatedFleet, *pools: ShopPool) -> None:
    simulated = [PoolSimulation(fleet, pool).run() for pool in pools]
    for kind in ("removals", "findings", "repairs", "modifications"):
        if rows := [row for one in simulated for row in one[kind]]:
            fleet.load(kind, rows)
