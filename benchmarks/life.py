"""Weibull fits with standard errors, beside other libraries: `python -m benchmarks.life`. Needs the `peers` extra."""

import time as clock
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from analytics.methods.life import fit

# Rows, whether failures are found at inspections, and the wanted lead over the fastest peer.
CASES = ((240, False, 20), (10_000, False, 20), (1_000_000, False, 15), (10_000, True, 10))
# A peer that takes longer than this on 10,000 rows is not given a million.
PATIENCE = 0.1
AGREEMENT = 1e-3


def fastest(work: Callable[[], Any], seconds: float = 1.0) -> tuple[float, Any]:
    """The least CPU time over as many calls as fit in `seconds`, and at least two unless one is very long."""
    times: list[float] = []
    while sum(times) < seconds or (len(times) < 2 and sum(times) < 5):
        began = clock.process_time()
        answer = work()
        times.append(clock.process_time() - began)
    return min(times), answer


def simulate(rows: int, inspected: bool) -> tuple[Any, Any, Any]:
    """About 70% suspended; or every unit failed between two inspections of its own."""
    random = np.random.default_rng(rows)
    lives = 10_000 * random.weibull(2.5, rows)
    if inspected:
        period = random.uniform(500, 2000, rows)
        lower = np.floor(lives / period) * period
        return lower + period, np.ones(rows, dtype=bool), lower
    ends = random.uniform(1, 11_500, rows)
    return np.minimum(lives, ends), lives < ends, None


def onwing(time: Any, failed: Any, lower: Any) -> Any:
    found = fit(time, failed, lower=lower)
    assert found.standard_errors["shape"] > 0
    return tuple(found.parameters.values())


def surpyval(time: Any, failed: Any, lower: Any) -> Any:
    from surpyval import Weibull

    model = Weibull.fit(time, c=(~failed).astype(int)) if lower is None else Weibull.fit(xl=lower, xr=time)
    return model.params[::-1]


def relife(time: Any, failed: Any, lower: Any) -> Any:
    from relife.lifetime_models import Weibull

    # Without entry ages, version 3.0 builds an array of rows × rows.
    entry = np.zeros(len(time))
    model = (
        Weibull().fit(time, failed, entry) if lower is None else Weibull().fit(np.c_[lower + 1e-9, time], entry=entry)
    )
    shape, rate = model.get_params()
    return shape, 1 / rate


def reliability(time: Any, failed: Any, lower: Any) -> Any:
    from reliability.Fitters import Fit_Weibull_2P

    model = Fit_Weibull_2P(time[failed], time[~failed], show_probability_plot=False, print_results=False)
    return model.beta, model.alpha


def lifelines(time: Any, failed: Any, lower: Any) -> Any:
    from lifelines import WeibullFitter

    fitter = WeibullFitter()
    model = fitter.fit(time, failed) if lower is None else fitter.fit_interval_censoring(np.maximum(lower, 1e-9), time)
    return model.rho_, model.lambda_


def scipy(time: Any, failed: Any, lower: Any) -> Any:
    from scipy.stats import CensoredData, weibull_min

    data = CensoredData.right_censored(time, ~failed) if lower is None else CensoredData.interval_censored(lower, time)
    return weibull_min.fit(data, floc=0)[::2]


def main() -> None:
    warnings.simplefilter("ignore")
    peers, slow = (surpyval, relife, reliability, lifelines, scipy), set()
    for peer in peers:
        peer(*simulate(100, False))  # so that imports are not timed
    print(f"| Data | OnWing | {' | '.join(peer.__name__ for peer in peers)} | Lead | Wanted |")
    print("|---" * (len(peers) + 4) + "|")
    for rows, inspected, wanted in CASES:
        data = simulate(rows, inspected)
        ours, answer = fastest(partial(onwing, *data))
        cells, agreeing = [], []
        for peer in peers:
            if (inspected and peer is reliability) or (rows > 10_000 and peer in slow):
                cells.append("takes no intervals" if inspected else "not run")
                continue
            try:
                seconds, theirs = fastest(partial(peer, *data))
            except Exception as error:
                cells.append(f"fails ({type(error).__name__})")
                continue
            if seconds > PATIENCE:
                slow.add(peer)
            agrees = np.allclose(theirs, answer, rtol=AGREEMENT, atol=0)
            agreeing += [seconds] if agrees else []
            cells.append(f"{1000 * seconds:,.1f} ms" + ("" if agrees else f" (differs: shape {theirs[0]:.4g})"))
        if not agreeing:
            raise SystemExit(f"No peer agrees with {answer} on {rows:,} rows.")
        kind = "interval-censored" if inspected else f"{1 - data[1].mean():.0%} suspended"
        lead = f"{min(agreeing) / ours:.0f}×"
        print(
            f"| {rows:,} rows, {kind} | {1000 * ours:.2f} ms | {' | '.join(cells)} | {lead} | {wanted}× |", flush=True
        )
    print(f"\nSimulated lives; least CPU time. Unless marked, shape and scale agree within {AGREEMENT:.1%}.")


if __name__ == "__main__":
    main()
