"""A SAM-type model and its data, laid out as the residuals that the kernels work on."""

from typing import Any

import numpy as np

from mse.assessment.state_space import kernels
from mse.assessment.state_space.model import Fleet, Model, Survey
from mse.assessment.state_space.parameters import HELD, Parameter
from mse.assessment.state_space.sources import AtAge, Data, Observed, Source, Total
from mse.core.arrays import Flags, Floats, Integers

_CURVES = {"beverton_holt": kernels.BEVERTON_HOLT, "ricker": kernels.RICKER}


def is_sam_type(model: Model) -> bool:
    """Whether the kernels can compute it. Any other model needs JAX."""
    fleet, errors = model.fleets[0], (model.recruitment.errors, model.survival)
    gears: list[Fleet | Survey] = [fleet, *model.surveys]
    return (
        len(model.fleets) == 1
        and fleet.process == "random_walk"
        and model.first_numbers is None
        and not model.covariates
        and all(
            e.autocorrelation.is_zero and e.age_correlation.is_zero and not e.bias_correction for e in errors
        )
        and all(isinstance(gear.selectivity, Parameter) and gear.selectivity.is_one for gear in gears)
        and not any(survey.year_effects for survey in model.surveys)
        and all(_is_plain(model, source) for source in model.sources)
    )


def _is_plain(model: Model, source: Source) -> bool:
    """The kernels give each observation one catchability."""
    q = next((survey.q for survey in model.surveys if survey.name == source.gear), None)
    if isinstance(source, AtAge):  # a survey's plus group has the q of its youngest age
        return source.detection_limit is None and (q is not None or not source.plus_group)
    return type(source) is Total and not source.bias_correction and q is not None and _same_at_all_ages(q)


def _same_at_all_ages(parameter: Parameter) -> bool:
    return all((each == each[:, :1]).all() for each in (parameter.index, parameter.known))


class SamTypeJoint:
    def __init__(self, model: Model, data: Data) -> None:
        layout = _Layout(model)
        layout.add_numbers()
        layout.add_fishing(model.fleets[0])
        for source in model.sources:
            layout.add_source(source, data[source.name])
        self._arrays = layout.arrays()

    def gradient(self, states: Floats, theta: Floats) -> tuple[float, Floats]:
        return kernels.joint_and_gradient(*self._arrays, states, theta)

    def hessian(self, states: Floats, theta: Floats) -> Floats:
        return kernels.hessian(*self._arrays, states, theta)

    def marginal_gradient(self, states: Floats, theta: Floats, factor: Floats) -> Floats:
        return kernels.marginal_gradient(*self._arrays, states, theta, factor)


class _Layout:
    """Residuals are added a table at a time. A table of cells has one more axis, over which they are summed."""

    def __init__(self, model: Model) -> None:
        self.model, fleet = model, model.fleets[0]
        assert fleet.states is not None
        self.state = np.arange(np.prod(model.shape)).reshape(model.shape)
        self.n = self.state[:, : len(model.ages)]
        self.fished = fleet.states.column_of_age >= 0
        self.f = np.where(self.fished, self.state[:, fleet.states.column_of_age], self.n)
        self.count = 0
        self.rows: list[dict[str, Any]] = []
        self.cells: list[dict[str, Any]] = []
        self.pairs: list[tuple[Integers, Integers, Integers]] = []
        self.kinds: list[tuple[int, float, int, Integers]] = []

    def add(
        self, used: Flags, cells: dict[str, Any], sd: Parameter, *, sd_factor: Any = 1.0, **row: Any
    ) -> Integers:
        """Returns each residual's position. A cell whose constant is -inf adds nothing, and is left out."""
        row = {"observed": 0.0, "own": -1, "shift": HELD, "sign": 1.0, "curve": kernels.NO_CURVE} | row
        row |= {
            "sd": np.where(sd_factor, sd.index, HELD),
            "known_sd": sd.known * sd_factor + row.get("known_sd", 0),
        }
        shape = (*used.shape, cells["n"].shape[-1])
        counted = used[..., None] & np.broadcast_to(cells["constant"] > -np.inf, shape)
        self.cells.append({key: np.broadcast_to(each, shape)[counted] for key, each in cells.items()})
        row["cells"] = counted.sum(axis=-1)
        self.rows.append({key: np.broadcast_to(each, used.shape)[used] for key, each in row.items()})
        positions = self.count + np.cumsum(used).reshape(used.shape) - 1
        self.count += int(used.sum())
        return positions

    def alive(self, natural: Any, fishing: Any, weight: Any = 1.0) -> dict[str, Any]:
        """The cells of the numbers after these shares of M and F, times `weight`."""
        with np.errstate(divide="ignore"):
            constant = np.log(weight) - natural * self.model.natural_mortality
        cells = {
            "n": self.n,
            "f": self.f,
            "constant": constant,
            "f_share": fishing * self.fished,
            "baranov_m": -1.0,
        }
        return {key: np.broadcast_to(each, self.n.shape) for key, each in cells.items()}

    def spawners(self, weight: Floats) -> dict[str, Any]:
        return self.alive(self.model.spawning_time, self.model.spawning_time_fishing, weight)

    def add_numbers(self) -> None:
        model, recruitment = self.model, self.model.recruitment
        everywhere = np.ones(self.n[1:].shape, bool)
        survivors = {key: each[:-1] for key, each in self.alive(1.0, 1.0).items()}
        self.add(
            everywhere[:, 1:], _each_age(survivors, slice(0, len(model.ages) - 1), plus_group=True),
            model.survival.sd, own=self.n[1:, 1:],
        )  # fmt: skip
        if recruitment.reads_ssb:
            spawners = self.spawners(model.maturity * model.weight)
            cells = {key: each[model.spawning_years[1:], None] for key, each in spawners.items()}
        else:
            cells = _earlier(self.n[:-1, :1], 0.0 if recruitment.curve == "random_walk" else -np.inf)
        self.add(
            everywhere[:, :1], cells, recruitment.errors.sd, own=self.n[1:, :1], shift=recruitment.alpha.index,
            observed=-np.log(recruitment.alpha.known), curve=_CURVES.get(recruitment.curve, kernels.NO_CURVE),
        )  # fmt: skip

    def add_fishing(self, fleet: Fleet) -> None:
        assert fleet.states is not None
        states, errors = self.state[:, fleet.states.columns], fleet.states.errors
        steps = np.broadcast_to(~fleet.starts[1:, None], states[1:].shape)
        positions = self.add(steps, _earlier(states[:-1], 0.0), errors.sd, own=states[1:])[steps.any(axis=1)]
        if not errors.age_correlation.is_zero:
            older, younger = np.nonzero(errors.neighbours)
            rho, size = errors.age_correlation, errors.neighbours.sum(axis=1).max() + 1
            self._pair(positions[:, older], positions[:, younger], size, rho.known.item(), rho.index.item())

    def add_source(self, source: Source, data: Observed) -> None:
        model = self.model
        survey = next((each for each in model.surveys if each.name == source.gear), None)
        if survey is None:
            cells = self.alive(0.0, 1.0) | {"baranov_m": model.natural_mortality}
            scale, sign = model.fleets[0].catch_scale, -1.0
        else:
            weight = source.weight if isinstance(source, Total) else np.ones(self.n.shape)
            cells = (
                self.spawners(weight)
                if survey.measures_ssb
                else self.alive(survey.timing, survey.timing, weight)
            )
            scale, sign = survey.q, 1.0
        if isinstance(source, AtAge):
            cells, scale = (
                _each_age(cells, source.ages, plus_group=source.plus_group),
                scale.at_ages(source.ages),
            )
        else:
            cells, scale = {key: each[:, None] for key, each in cells.items()}, scale.at_ages(slice(1))
        positions = self.add(
            data.seen, cells, source.sd, sd_factor=data.sd_factor, known_sd=data.known_sd,
            observed=data.values - sign * np.log(scale.known), shift=scale.index, sign=sign,
        )  # fmt: skip
        if (rho := source.age_correlation) is None:
            return
        index, known = (np.broadcast_to(each, data.seen.shape)[0] for each in (rho.index, rho.known))
        years, ages = np.nonzero(data.seen & (data.previous >= 0))
        previous = data.previous[years, ages]
        for younger, older in sorted(set(zip(previous, ages, strict=True))):
            own, gaps = years[(previous == younger) & (ages == older)], slice(younger, older)
            self._pair(
                positions[own, older], positions[own, younger], 2, known[gaps].prod(), HELD, index[gaps]
            )

    def _pair(
        self, first: Integers, second: Integers, size: int, known: float, rho: int, gaps: Any = ()
    ) -> None:
        gaps = np.array(gaps, int)
        self.pairs.append((first.ravel(), second.ravel(), np.full(first.size, len(self.kinds))))
        self.kinds.append(
            (size, known, rho, np.bincount(gaps[gaps != HELD], minlength=len(self.model.fixed_effects)))
        )

    def arrays(self) -> tuple[kernels.Residuals, kernels.Cells, kernels.Pairs]:
        rows, cells = (
            {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
            for parts in (self.rows, self.cells)
        )
        first_cell = np.append(0, np.cumsum(rows["cells"]))
        # An entry that stands for nothing repeats a state of its residual, so that it stays within the band.
        own_entry = np.arange(self.count) + 2 * first_cell[:-1]
        n_entry = np.repeat(np.arange(self.count), rows["cells"]) + 1 + 2 * np.arange(first_cell[-1])
        state = np.empty(self.count + 2 * first_cell[-1], np.int64)
        state[n_entry], state[n_entry + 1] = cells["n"], np.where(cells["f_share"], cells["f"], cells["n"])
        state[own_entry] = np.where(rows["own"] >= 0, rows["own"], np.append(cells["n"], 0)[first_cell[:-1]])

        first, second, kind = (
            np.concatenate([np.zeros(0, np.int64), *(p[i] for p in self.pairs)]) for i in range(3)
        )
        lowest, highest = np.minimum.reduceat(state, own_entry), np.maximum.reduceat(state, own_entry)
        spans = (highest - lowest, highest[first] - lowest[second], highest[second] - lowest[first])
        beta = self.model.recruitment.beta
        residuals = kernels.Residuals(
            rows["observed"], rows["own"] >= 0, rows["shift"], rows["sign"], rows["curve"], rows["sd"],
            rows["known_sd"], first_cell, state, beta.index.item(), beta.known.item(),
            float(np.log(rows["known_sd"]).sum()), int(np.concatenate(spans).max()) + 1,
        )  # fmt: skip
        size, known, rho, gaps = (
            np.array([each[i] for each in self.kinds], kind)
            for i, kind in enumerate((float, float, np.int64, float))
        )
        gaps = gaps.reshape(len(size), len(self.model.fixed_effects))
        return (
            residuals,
            kernels.Cells(*(cells[key].astype(float) for key in kernels.Cells._fields)),
            kernels.Pairs(first, second, kind, size, known, rho, gaps),
        )


def _earlier(states: Integers, constant: float) -> dict[str, Any]:
    """The cells that predict a state by its value in the year before."""
    return {
        "n": states[..., None],
        "f": states[..., None],
        "constant": constant,
        "f_share": 0.0,
        "baranov_m": -1.0,
    }


def _each_age(cells: dict[str, Any], ages: slice, *, plus_group: bool) -> dict[str, Any]:
    """One cell for each of `ages`. The last of them also has the older cells if it is a `plus_group`."""
    count = cells["n"].shape[1]
    own = np.arange(count)[ages, None]
    chosen = own + np.arange(count - own[-1, 0] if plus_group else 1)
    counted = (chosen == own) | (own == own[-1])
    picked = {key: each[:, chosen] for key, each in cells.items()}
    return picked | {"constant": np.where(counted, picked["constant"], -np.inf)}
