"""Against values that were computed independently, and against scipy."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from analytics.methods.life import LifeData, NoEstimate, Weibull, fit, fit_data
from analytics.methods.life.comparison import mode_alone
from analytics.methods.life.distributions import Competing, Gamma, Lognormal, Mixture, Weibull3
from analytics.methods.life.empirical import kaplan_meier, turnbull
from analytics.methods.life.fitting import weibayes_scale_bound
from fleet.common.errors import InputError

REFERENCE = {
    "bearing_cage": (2.035319, 11792.18, -76.4369),
    "generator_fan": (1.058446, 26296.85, -135.1527),
    "bleed_system": (1.316610, 37789.99, -238.6605),
    "bleed_system D": (2.958060, 3510.266, -105.3022),
    "shock_absorber": (3.160470, 27718.72, -123.9954),
    "shock_absorber Mode1": (3.383946, 31205.8, -81.4980),
    "turbine_part_cracks": (1.484768, 2182.004, -309.6312),
    "turbine_wheel": (2.175780, 4677.723, -189.2872),
    "power_transformer": (3.465972, 81.44324, -1698.243),
}


def public(shared, name):
    file, _, part = name.partition(" ")
    rows = pd.read_csv(shared / "life" / f"{file}.csv")
    data = LifeData.of(rows["time"], rows["event"] == "failure", *map(rows.get, ("count", "entry", "lower")))
    if part == "D":
        return data.rows((rows["group"] == part).to_numpy())
    return mode_alone(data, (rows["mode"] == part).to_numpy()) if part else data


def lives(failures, suspensions=()):
    return LifeData.of([*failures, *suspensions], [True] * len(failures) + [False] * len(suspensions))


@pytest.mark.parametrize("estimator", ["mle", "cross_entropy"])
@pytest.mark.parametrize("name", REFERENCE)
def test_public_data(shared, name, estimator):
    found = fit_data(public(shared, name), estimator=estimator)
    assert (*found.parameters.values(), found.log_likelihood) == pytest.approx(REFERENCE[name], rel=1e-5)


def test_bearing_cage_b10(shared):
    found = fit_data(public(shared, "bearing_cage"))
    assert found.distribution.quantile(0.1) == pytest.approx(3903, abs=0.5)
    data, ends = found.data, found.quantile_bounds(0.1, 0.95, "likelihood")[0]

    def deviance(shape, b10):
        life = stats.weibull_min(shape, scale=b10 / (-np.log(0.9)) ** (1 / shape))
        return 2 * (
            found.log_likelihood - data.count @ np.where(data.failed, life.logpdf(data.time), life.logsf(data.time))
        )

    # The book has 2,093 and 22,144. Its lower figure is a little off the profile, as scipy's densities show.
    assert ends == pytest.approx([2093, 22_144], abs=1.5)
    for end in ends:
        profile = optimize.minimize_scalar(deviance, bounds=(0.5, 6), args=(end,)).fun
        assert profile == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


@pytest.mark.parametrize(
    ("failures", "suspensions", "expected"),
    [
        ([120, 340, 560], [600] * 500, (1.337298, 27578.33)),
        ([500], [300, 800, 900], (2.315219, 1239.057)),
        ([100] * 3, [150] * 2, (3.398787, 146.3052)),
        ([100, 200, 300], [0], (2.738573, 225.8586)),
        ([410, 430, 520, 900, 2000], [], (1.571782, 960.035)),
    ],
)
def test_small_samples(failures, suspensions, expected):
    assert tuple(fit_data(lives(failures, suspensions)).parameters.values()) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "gamma"])
@pytest.mark.parametrize(
    "data",
    [
        lives([900], [300, 500, 800]),
        lives([100] * 3),
        lives([], [5, 6]),
        LifeData.of([100, 100], [1, 0], count=[5, 10], lower=[0, np.nan]),
        LifeData.of([100, 120, 90], [1, 1, 1], lower=[50, 80, 0]),
        # Fewer are found failed at the later inspection.
        LifeData.of([100, 100, 200, 200], [1, 0, 1, 0], count=[6, 4, 3, 7], lower=[0, np.nan, 0, np.nan]),
    ],
)
def test_no_finite_estimate_offers_weibayes(data, distribution):
    with pytest.raises(NoEstimate, match="Weibayes"):
        fit_data(data, distribution)


@pytest.mark.parametrize(
    "bad",
    [
        {"time": [100, -5, 200]},
        {"time": [1, np.nan, 2]},
        {"time": [1, 0, 2]},
        {"failed": [1, 2, 0]},
        {"count": [1, -1, 1]},
        {"entry": [0, 7, 0]},
        {"lower": [0, 7, 0]},
    ],
)
def test_an_impossible_row_is_named(bad):
    with pytest.raises(InputError, match=r"^Row 2"):
        fit(**{"time": [4, 5, 6], "failed": [1, 1, 1]} | bad)


def test_weibayes():
    assert weibayes_scale_bound(lives([], [1000, 1500, 2000]), 2, 0.9) == pytest.approx(1774.44, abs=0.005)
    found, total = fit_data(lives([900], [300, 500, 800]), shape=2), 900**2 + 300**2 + 500**2 + 800**2
    assert found.parameters == pytest.approx({"shape": 2, "scale": total**0.5})
    assert found.bounds(0.9)["scale"] == pytest.approx(np.sqrt(2 * total / stats.chi2.ppf([0.95, 0.05], [4, 2])))


def test_bounds_with_two_failures():
    found = fit_data(lives([30, 55], [80] * 200))
    assert found.parameters["shape"] == pytest.approx(1.480284, rel=1e-6)
    assert found.bounds(0.95, "likelihood")["shape"] == pytest.approx((0.246638, 4.562647), abs=2e-6)
    for method in ("fisher", "likelihood"):
        low, high = found.reliability_bounds(np.geomspace(1e-3, 1e7, 12), 0.95, method).T
        assert ((low >= 0) & (low <= high) & (high <= 1)).all()


def test_three_parameters_without_an_interior_maximum():
    with pytest.raises(NoEstimate, match="no interior maximum"):
        fit_data(lives([410, 430, 520, 900, 2000]), "weibull3")


def test_conditional_reliability():
    assert Weibull(2, 1000).conditional_reliability(800, 200) == pytest.approx(0.697676, abs=1e-6)


def test_rank_regression_by_hand():
    # With suspensions at 10 and 45, Johnson's ranks are 1.2, 2.4 and 4.2.
    shares = (np.array([1.2, 2.4, 4.2]) - 0.3) / 5.4
    line = stats.linregress(np.log(-np.log(1 - shares)), np.log([30, 40, 70]))
    found = fit_data(lives([30, 40, 70], [10, 45]), estimator="rank_regression")
    assert found.parameters == pytest.approx({"shape": 1 / line.slope, "scale": np.exp(line.intercept)})


@pytest.mark.parametrize(
    ("life", "peer"),
    [
        (Weibull(2.5, 30.0), stats.weibull_min(2.5, scale=30)),
        (Weibull3(1.5, 30.0, 8.0), stats.weibull_min(1.5, 8, 30)),
        (Lognormal(0.7, 30.0), stats.lognorm(0.7, scale=30)),
        (Gamma(3.0, 10.0), stats.gamma(3, scale=10)),
        (Mixture(2.5, 30.0, 2.5, 30.0, 0.3), stats.weibull_min(2.5, scale=30)),
    ],
)
def test_distributions_match_scipy(life, peer):
    ages = np.array([3.0, 12.0, 40.0, 110.0])
    assert life.cumulative_hazard(ages) == pytest.approx(-peer.logsf(ages))
    assert life.hazard(ages) == pytest.approx(peer.pdf(ages) / peer.sf(ages))
    assert life.quantile(np.array([1e-6, 0.5, 0.99])) == pytest.approx(peer.ppf([1e-6, 0.5, 0.99]))
    assert life.mean_use(40.0) == pytest.approx(integrate.quad(peer.sf, 0, 40, points=[8])[0])
    assert life.mean_use(np.inf) == pytest.approx(peer.mean())


def test_two_equal_modes_combine_into_one_weibull():
    assert Competing((Weibull(2, 100), Weibull(2, 100))).quantile(0.3) == pytest.approx(
        Weibull(2, 100 / 2**0.5).quantile(0.3)
    )


@pytest.mark.parametrize(("name", "peer"), [("lognormal", stats.lognorm), ("gamma", stats.gamma)])
def test_censored_fits_match_scipy(name, peer):
    ages = np.sort(np.random.default_rng(0).gamma(3, 2, 60))
    spans = np.c_[np.floor(ages[:20]), np.ceil(ages[:20])]
    shape, _, scale = peer.fit(stats.CensoredData(ages[20:45], right=ages[45:], interval=spans), floc=0)
    lower = np.r_[spans[:, 0], np.full(40, np.nan)]
    found = fit(np.r_[spans[:, 1], ages[20:]], np.arange(60) < 45, lower=lower, distribution=name)
    assert found.parameters == pytest.approx({"shape": shape, "scale": scale}, rel=2e-4)


def test_kaplan_meier_matches_scipy():
    random = np.random.default_rng(0)
    time, failed = random.integers(1, 30, 80), random.random(80) < 0.6
    ages, reliability = kaplan_meier(LifeData.of(time, failed))
    assert reliability == pytest.approx(stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf.evaluate(ages))


def test_turnbull_on_single_inspections_is_isotonic_regression(shared):
    data = public(shared, "turbine_wheel")
    inspected, which = np.unique(data.time, return_inverse=True)
    units = np.bincount(which, data.count)
    expected = optimize.isotonic_regression(np.bincount(which, data.count * data.failed) / units, weights=units).x
    ages, reliability = turnbull(data)
    assert np.r_[0, 1 - reliability][np.searchsorted(ages, inspected, "right")] == pytest.approx(expected, abs=1e-4)


def test_turnbull_with_narrow_intervals_and_late_entry_is_kaplan_meier(shared):
    exact = public(shared, "power_transformer")
    narrow = LifeData.of(exact.time, exact.failed, entry=exact.entry, lower=exact.time - 1e-6)
    assert np.array(turnbull(narrow)) == pytest.approx(np.array(kaplan_meier(exact)), abs=1e-8)
