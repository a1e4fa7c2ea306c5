"""The production model against known parameters, and against scipy on the same likelihood."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from tests.procedures.support import build, nan, observe

MSY, UMSY, Q = 100.0, 0.2, {"A": 0.01, "B": 3.0}
# Down, and up again: the contrast that tells productivity from size.
RATES = np.concatenate([np.linspace(0.02, 0.38, 18), np.full(12, 0.04), np.full(20, 0.2)])


def production(biomass, msy, umsy, shape):
    """Pella and Tomlinson's curve in its usual form, with K; Fox's at a shape of 1."""
    if shape == 1:
        return np.e * msy * (p := biomass / (np.e * msy / umsy)) * -np.log(p)
    p = biomass / unfished(msy, umsy, shape)
    return shape ** (shape / (shape - 1)) / (shape - 1) * msy * (p - p**shape)


def unfished(msy, umsy, shape):
    return msy / umsy * (np.e if shape == 1 else shape ** (1 / (shape - 1)))


def simulate(replicates, sd, shape=2, years=50, seed=1):
    random = np.random.default_rng(seed)
    process = np.exp(random.normal(0, sd * 0.05**0.5, (years + 1, replicates)))
    biomass = [unfished(MSY, UMSY, shape) * process[0]]
    for rate, error in zip(RATES, process[1:], strict=False):
        biomass.append((biomass[-1] * (1 - rate) + production(biomass[-1], MSY, UMSY, shape)) * error)
    biomass = np.array(biomass).T
    past = biomass[:, :-1]
    data = {name: q * past * np.exp(random.normal(0, sd * 0.95**0.5, past.shape)) for name, q in Q.items()}
    return {"landings": past * RATES[:years], **data}, biomass[:, -1]


def model(settings="priors: {}", surveys="[A, B]"):
    return build(
        f"estimate: {{production_model: {{surveys: {surveys}, {settings}}}}}\n"
        "rule: {f_at_biomass: [[0.2 B0, 0], [Bmsy, Fmsy]]}"
    )


@pytest.mark.parametrize("shape", [2, 1, 0.7, 3])
def test_exact_data_give_back_the_parameters(shape):
    data, biomass = simulate(1, 0, shape)
    details = model(f"priors: {{}}, shape: {shape}").advise(observe(**data)).details
    found = [details[f"estimated_{name}"][0] for name in ("msy", "umsy", "bmsy", "biomass")]
    assert found == approx([MSY, UMSY, MSY / UMSY, biomass[0]], rel=1e-4)


def test_the_rule_uses_the_fits_own_reference_points():
    data, biomass = simulate(1, 0, years=19)
    assert 200 < biomass[0] < 500
    f = -np.log(1 - UMSY) * (biomass[0] - 200) / 300
    assert model().advise(observe(**data)).tac == approx((1 - np.exp(-f)) * biomass, rel=1e-4)


def test_noisy_data_give_them_back_on_average():
    data, biomass = simulate(400, 0.15)
    details = model().advise(observe(**data)).details
    assert not details["fit_failed"].any()
    for name, true in {"msy": MSY, "umsy": UMSY, "biomass": biomass}.items():
        ratio = details[f"estimated_{name}"] / true
        assert np.median(ratio) == approx(1, abs=0.03)
        assert np.quantile(ratio, [0.05, 0.95]) == approx([1, 1], abs=0.35)


def scipy_fit(data, shape, share, depletion, weights, known_q, penalty):
    """The documented objective, with q in closed form and process errors in place of states."""
    landings, years = data["landings"][0], data["landings"].shape[1]

    def path(values):
        msy, umsy, errors = *np.exp(values[:2]), values[2:]
        biomass = [depletion * unfished(msy, umsy, shape) * np.exp(errors[0])]
        for catch, error in zip(landings, [*errors[1:], 0], strict=True):
            grown = biomass[-1] + production(biomass[-1], msy, umsy, shape)
            biomass.append(max(grown - catch, 1e-3) * np.exp(error))
        return np.array(biomass)

    def objective(values):
        biomass, squares, count = path(values)[:-1], np.sum(values[2:] ** 2) / (1 - share), 0
        for name, weight in weights.items():
            logs = np.log(data[name][0] / biomass)
            logs = logs[np.isfinite(logs)]
            centre = np.log(known_q[name]) if name in known_q else logs.mean()
            squares += weight * np.sum((logs - centre) ** 2) / share
            count += len(logs)
        return (count + 1) / 2 * np.log(squares + 0.04) + penalty(*np.exp(values[:2]))

    best = minimize(objective, [np.log(150), np.log(0.15), *np.zeros(years)], method="BFGS").x
    return [*np.exp(best[:2]), path(best)[-1]]


@pytest.mark.parametrize(
    ("settings", "arguments"),
    [
        (
            "priors: {msy: {mean: 120, sd: 30}, umsy: {mean: 0.17, sd: 0.02}}",
            (
                2,
                0.95,
                1,
                {"A": 1, "B": 2},
                {},
                lambda m, u: ((m - 120) / 30) ** 2 / 2 + ((u - 0.17) / 0.02) ** 2 / 2,
            ),
        ),
        (
            "priors: {bmsy: {median: 600, log_sd: 0.2}}, shape: 1.4, observation_share: 0.7, "
            "initial_depletion: 0.9, q: {B: 2.8}",
            (1.4, 0.7, 0.9, {"A": 1, "B": 2}, {"B": 2.8}, lambda m, u: (np.log(m / u / 600) / 0.2) ** 2 / 2),
        ),
    ],
)
def test_it_agrees_with_scipy(settings, arguments):
    data, _ = simulate(1, 0.2, years=26, seed=3)
    data["A"][:, :6] = data["A"][:, -2:] = data["B"][:, 1::2] = nan
    details = model(settings, "{A: 1, B: 2}").advise(observe(**data)).details
    found = [details[f"estimated_{name}"][0] for name in ("msy", "umsy", "biomass")]
    assert found == approx(scipy_fit(data, *arguments), rel=1e-4)


def refit(data, rows, first=30):
    procedure, state = model("priors: {umsy: {median: 0.2, log_sd: 0.3}}"), {}
    for years in range(first, 51):
        seen = {name: values[rows, :years] for name, values in data.items()}
        advice = procedure.advise(observe(**seen, year=1990 + years, state=state))
    return advice.tac


def test_warm_starts_reach_the_same_fit_in_any_block():
    data, _ = simulate(30, 0.2)
    data["B"][:, :40] = nan  # a survey that starts on the way
    warm = refit(data, slice(None))
    assert warm == approx(refit(data, slice(None), first=50), rel=1e-4)
    assert np.array_equal(refit(data, slice(7, 8)), warm[7:8])


def test_first_year_leaves_out_earlier_data():
    data, _ = simulate(2, 0.1)
    longer = {name: np.hstack([np.full((2, 3), 1e5), values[:, :20]]) for name, values in data.items()}
    cut = {name: values[:, :20] for name, values in data.items()}
    found = model("priors: {}, first_year: 2001").advise(observe(**longer)).tac
    assert np.array_equal(found, model().advise(observe(**cut)).tac)


def test_fits_that_fail_are_reported_and_touch_no_other():
    data, _ = simulate(5, 0.1)
    sound = model().advise(observe(**data))
    data["A"][0, :-1] = data["B"][0, :-1] = nan  # two values
    data["landings"][1] = 0  # nothing gives the stock a scale
    data["landings"][2, 5] = nan
    data["A"][3] = data["B"][3] = 1  # a stock that no catch moves could be of any size
    advice = model().advise(observe(**data))
    assert advice.details["fit_failed"].tolist() == advice.details["fallback"].tolist() == [1, 1, 1, 1, 0]
    assert advice.tac.tolist() == [100, 100, 100, 100, sound.tac[4]]


def test_a_catch_beyond_the_fitted_stock_closes_the_fishery():
    data, _ = simulate(1, 0)
    data["landings"][0, -1] = 900
    advice = model().advise(observe(**data))
    assert (advice.details["estimated_biomass"], advice.tac, advice.details["fallback"]) == (0, 0, 0)
