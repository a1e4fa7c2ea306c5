"""Each mistake gets its line and its cause."""

import pytest

from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from tests.procedures.support import build

MEAN = "estimate: {survey_mean: A, q: 1, bmsy: 100}\n"
CATCH = "rule: {constant_catch: 1}\n"
RATE = "rule: {constant_f: 0.1}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MEAN + "rule: {f_at_biomass: [[50, 0], [40, 0.1]]}", "order of rising biomass"),
        (MEAN + "rule: {f_at_biomass: [[50, 0], [50, 0.1]]}", "order of rising biomass"),
        (MEAN + "rule: {f_at_biomass: [[50, 0], [0.4 Bmsy, 0.1]]}", "0.4 Bmsy comes after 50"),
        ("estimate: {perfect: ssb}\nrule: {f_at_biomass: [[Bmsy, 0], [B0, 0], [0.4 Bmsy, 1]]}", "rising"),
        (MEAN + "rule: {f_at_biomass: [[50, 0]]}", "at least 2"),
        (MEAN + "rule: {f_at_biomass: [[50, 0], [60, -0.1]]}", "negative"),
        (
            MEAN + "rule: {f_at_biomass: [[0, 0], [Bmsy, Fmsy]]}",
            "no reference point 'Fmsy'.*beside survey_mean",
        ),
        (MEAN + "rule: {f_at_biomass: [[0.05, 0.4 Bmsy], [0.1, Bmsy]]}", "Bmsy is an amount"),
        ("estimate: {perfect: ssb}\nrule: {constant_harvest_rate: Fmsy}", "a harvest rate is needed"),
        (MEAN + "rule: {constant_harvest_rate: 5.5}", "Write a fraction"),
        (CATCH + "max_change: 15", "0.15 for 15%"),
        (CATCH + "max_change: [[1, 1], [2, 0.1]]", "Add an 'estimate'"),
        (CATCH + "max_change: {free_below: 3}", "'up', 'down' or both"),
        (CATCH + "max_chnage: 0.1", "Did you mean 'max_change'"),
        (CATCH + "min_change: 200", "amount, fraction"),
        (CATCH + "min_tac: 5\nmax_tac: 4", "floor is above the cap"),
        (CATCH + "shares: {a: 0.5, b: 0.4}", "sum to 0.9"),
        (CATCH + "fixed_tacs: {2020: 5}", "before the projection"),
        (CATCH + "fixed_tacs: {next: 5}", "not a year"),
        (CATCH + "fixed_tacs: {2021: -5}", "greater than or equal to 0"),
        (CATCH + "interval: 0", "greater than or equal to 1"),
        (CATCH + "fallback: last", "last_tac"),
        (CATCH + "fallback: 0", "tac, times_last_tac"),
        (CATCH + "exceptional: {survey: C, below: 1}", "unknown survey 'C'"),
        (CATCH + "exceptional: {survey: A, below: 2, above: 1}", "every index"),
        (CATCH + "areas: {north: {max_tac: 1}}", "unknown area 'north'"),
        (CATCH + "with: {a: 1}", "Add 'python'"),
        (CATCH + "python: halving", "exclude each other"),
        ("\nrule: {python: a.py:f}", "up one level"),
        ("\nrule: {constant_catch: -1}", "greater than or equal to 0"),
        ("\nrule: {catch_schedule: {2022: 1}}", "no catch for 2021"),
        ("\nrule: {index_slope: {survey: a}}", "Did you mean 'A'"),
        ("\nrule: {index_target: {survey: [A, B], target: 3}}", "its own value"),
        ("\nrule: {index_target: {survey: A, target_years: [2018, 2025]}}", "years of the history"),
        ("\n" + RATE, "Add an 'estimate'"),
        (RATE + "estimate: {survey_mean: C, q: 1}", "unknown survey 'C'"),
        (RATE + "estimate: {survey_mean: A}", "add 'q'"),
        (RATE + "estimate: {survey_mean: [A, B], q: {A: 1}}", "its own value"),
        (RATE + "estimate: {shortcut: ssb}", "add 'sd'"),
        (RATE + "estimate: {perfect: ssb, sd: 0.1}", "goes with shortcut"),
        (RATE + "estimate: {production_model: {surveys: A, priors: {msy: {mean: 1, log_sd: 1}}}}", "normal"),
        (RATE + "estimate: {production_model: {surveys: A, priors: {umsy: {mean: 7, sd: 1}}}}", "under 1"),
        (RATE + "estimate: {production_model: {surveys: A, priors: {}, q: {B: 1}}}", "unknown survey 'B'"),
    ],
)
def test_it_is_refused(text, message):
    with pytest.raises(InputError, match=f"set.yaml, line 2.*{message}"):
        build(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [(CATCH + MEAN, "uses this estimate"), (CATCH + "max_change: {up: 15}", "write 0.15")],
)
def test_it_is_doubted(text, message):
    with logging_inputs() as log:
        build(text)
    assert len(log.warnings) == 1 and message in log.warnings[0]
