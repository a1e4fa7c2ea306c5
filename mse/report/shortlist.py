"""Which procedures meet every objective, and which of those no other beats."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.report.language import NOISE
from mse.report.study import Check, Study, View


@dataclass(frozen=True)
class Shortlist:
    """A yardstick is a procedure that sees the truth. It cannot be adopted, so it beats no other."""

    candidates: list[str]
    unbeaten: list[str]  # the largest catch first
    beaten: dict[str, str]  # each with an unbeaten procedure that beats it, where there is one
    missed: dict[str, list[Check]]
    close: dict[str, list[Check]]  # too close to call
    yardsticks: dict[str, bool]  # whether each meets every objective
    failed: list[str]

    @property
    def passing(self) -> list[str]:
        return [name for name in self.candidates if name in self.unbeaten or name in self.beaten]


def beats(merits: Floats) -> Flags:
    """[a, b]: a is as good as b on every metric and better on one. Metrics with no value are passed over."""
    slack = NOISE * (1 + np.abs(merits))
    rows = [(row - merits > slack).any(axis=1) & ~(merits - row > slack).any(axis=1) for row in merits]
    return np.array(rows, bool).reshape(len(merits), len(merits))


def too_close_to_call(checks: list[Check]) -> bool:
    """Whether more replicates could change the verdict on all of these objectives together."""
    return any(check.close for check in checks) and all(check.met or check.close for check in checks)


def _catch(study: Study, view: View, procedure: str) -> float:
    metric = study.catch_metric
    return float(np.nan_to_num(study.value(view, procedure, metric))) if metric else 0.0


def shortlist(study: Study, view: View) -> Shortlist:
    failed = [name for name in study.procedures if name in view.failed]
    checks = {name: view.checks.get(name, []) for name in study.procedures if name not in view.failed}
    yardsticks = {
        name: all(check.met for check in own) for name, own in checks.items() if study.sees_truth(name)
    }
    checks = {name: own for name, own in checks.items() if name not in yardsticks}
    missed = {name: unmet for name, own in checks.items() if (unmet := [c for c in own if not c.met])}
    close = {name: [c for c in own if c.close] for name, own in checks.items() if too_close_to_call(own)}
    passing = sorted(
        (name for name in checks if name not in missed), key=lambda name: -_catch(study, view, name)
    )
    signs = np.array([study.sign(metric) for metric in study.metrics])
    wins = beats(view.values[[study.rows[name] for name in passing]] * signs)
    lost = wins.any(axis=0)
    beaten = {
        passing[loser]: passing[int(np.argmax(wins[:, loser] * (2 - lost)))] for loser in np.flatnonzero(lost)
    }
    unbeaten = [name for name in passing if name not in beaten]
    candidates = [name for name in study.procedures if not study.sees_truth(name)]
    return Shortlist(candidates, unbeaten, beaten, missed, close, yardsticks, failed)


def headline(study: Study, found: Shortlist) -> str:
    _, total = study.words, len(found.candidates)
    if not study.objectives:
        return _("This study sets no objectives, so no procedure passes or misses.")
    if not found.passing:
        return _("No procedure meets every objective.")
    return _.plural(
        "{count} of {total} procedures meets every objective.",
        "{count} of {total} procedures meet every objective.",
        len(found.passing),
        total=_.number(total),
    )


def tiers(study: Study, view: View) -> list[list[str]]:
    """The procedures that ran: the unbeaten, the other passes, and the rest, each with the largest catch first."""
    found = shortlist(study, view)
    rest = sorted([*found.missed, *found.yardsticks], key=lambda name: -_catch(study, view, name))
    return [found.unbeaten, list(found.beaten), rest]


def default_baseline(study: Study) -> str:
    """The first procedure that ran everywhere, fishes and could be adopted."""
    failed = study.failed_anywhere
    return min(
        study.procedures,
        key=lambda name: (
            name in failed,
            study.takes_no_catch(study.main_view, name),
            study.sees_truth(name),
        ),
    )
