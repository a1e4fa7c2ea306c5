"""The surplus-production operating model, as the engine sees it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.inputs import warn
from mse.core.references import name_in
from mse.core.rules import FishingRules
from mse.core.streams import Streams
from mse.models.draw_correlation import UsedColumns, is_chain
from mse.models.protocol import Columns, Outline
from mse.models.quantities.evaluator import in_chunks
from mse.models.real_data import note_real_catches, read_catches
from mse.models.reference_values import reference_values
from mse.models.spatial.block import MOVING, SpatialBlock, Variable
from mse.models.spatial.equilibrium import reference_points, yield_curve
from mse.models.spatial.patches import Patches, read_map
from mse.models.spatial.spec import SpatialSpec
from mse.models.surveys import Survey

_POINTS = ("B0", "MSY", "Bmsy", "Umsy", "Fmsy", "biomass_at_msy")
_STORED = (
    "tac", "ssb", "biomass", "landings", "dead_discards", "shortfall", "f", "exploitation_rate", "removals",
)  # fmt: skip


class SpatialModel:
    def __init__(self, spec: SpatialSpec, columns: Mapping[str, Floats], draws: int) -> None:
        """Read the model's tables and check every draw. `columns` are those of the draws."""
        self.spec, self.map = spec, read_map(spec)
        self.evaluator = self.map.evaluator(spec, columns, draws)
        names = [area or "landings" for area in self.map.areas]
        landings = read_catches(spec.history.landings, "landings", names, self.evaluator)
        self._landings = np.array([landings[name] for name in names])
        used = UsedColumns(columns)
        checker = Patches(spec, self.map, replace(self.evaluator, columns=used, checking=True))
        self._surveys = [
            {
                name: Survey(name, each, each, checker.in_area(position), area)
                for name, each in spec.surveys.items()
            }
            for position, area in enumerate(self.map.areas)
        ]
        self._variables, outline = self._outline(draws)
        if spec.last_tac is not None and checker.in_area(0).get(spec, "last_tac").shape[3] < len(names):
            raise spec.error("each area has its own TAC. Write {areas: {NAME: ..., ...}}.", "last_tac")
        for rows in in_chunks(np.arange(draws)):
            patches = replace(checker, evaluator=replace(checker.evaluator, rows=rows))
            self._start(patches, Streams(0, 0, len(rows), deterministic=True), 1)
        self._reference_values = reference_values(spec, outline.references, used, outline.areas)
        later = {name: landings[name][None, len(spec.years.values) :] for name in names}
        self.outline = replace(
            outline,
            reference_points=(*outline.reference_points, *self._reference_values.by_draw),
            named=self._reference_values.named,
            draws_are_a_chain=is_chain(used, self.evaluator.tables.values(), draws),
            real_catch_years=note_real_catches(later, spec.years.last + 1, spec.place("history")),
        )

    def patches(self, draws: Integers) -> Patches:
        return Patches(self.spec, self.map, replace(self.evaluator, rows=draws))

    def start(self, draws: Integers, streams: Streams, years: int) -> SpatialBlock:
        return self._start(self.patches(draws), streams, years)

    def check_rules(self, rules: FishingRules, area: str | None = None) -> None:
        if rules.closed:
            raise rules.error(
                "a surplus-production model cannot apply a closure. Set that area's TAC to 0 under 'areas', or use "
                "an age-structured model.",
                "closed",
            )
        for key in rules.given():
            if key != "full_retention" and getattr(rules, key):
                raise rules.error(
                    "a surplus-production model has no lengths, so it cannot apply a size limit. Remove this "
                    "key, or use an age-structured model.",
                    key,
                )
        for key in ("fleets", "shares"):
            if getattr(rules, key):
                raise rules.error(
                    "a surplus-production model has no fleets. Remove this key; 'areas' gives settings by area.",
                    key,
                )

    def reference_points(self, draws: Integers) -> dict[str, Floats]:
        patches = self.patches(draws)
        found = self._reference_values.of(draws)
        for area, points in reference_points(patches, patches.reference_productivity).items():
            points |= {f"{survey}_at_msy": points["Bmsy"] for survey in self.spec.surveys}
            found |= {name_in(name, area): each[:, 0] * np.ones(len(draws)) for name, each in points.items()}
            if empty := int((found[name_in("B0", area)] == 0).sum()):
                warn(
                    f"in {empty} of {len(draws)} draws {area or 'the stock'} has no carrying capacity in the "
                    "reference years. It has no Bmsy there, and counts as failing wherever that, B0 or dynamic_B0 is "
                    "used. Choose other 'reference_points.years', or use fixed thresholds.",
                    self.spec.place("reference_points"),
                )
        return {name: found[name] for name in self.outline.reference_points}

    def describe(self, draws: Integers, rules: Mapping[str, FishingRules]) -> dict[str, Columns]:
        return {"yield_curve": {**yield_curve(self.patches(draws))}}

    def _start(self, patches: Patches, streams: Streams, years: int) -> SpatialBlock:
        return SpatialBlock(patches, self._landings, self._surveys, self._variables, streams, years)

    def _outline(self, draws: int) -> tuple[dict[str, Variable], Outline]:
        spec, areas = self.spec, tuple(area for area in self.map.areas if area)

        def everywhere(kinds: list[tuple[str, str]]) -> list[tuple[str, Variable]]:
            return [
                (name_in(f"{kind}_{of}" if of else kind, area), Variable(kind, area, of))
                for area in (None, *areas)
                for kind, of in kinds
            ]

        stored = [(kind, "") for kind in _STORED] + [("index", survey) for survey in spec.surveys]
        more = [("legal_biomass", ""), ("carrying_capacity", "")]
        more += [("covariate", name) for name in spec.covariates]
        (stored if spec.implementation.misreports else more).append(("reported_landings", ""))
        variables, others = everywhere(stored), everywhere(more)
        others += [(f"density_{patch}", Variable("density", None, patch)) for patch in self.map.patches]
        points = everywhere([(name, "") for name in (*_POINTS, *(f"{each}_at_msy" for each in spec.surveys))])
        series = everywhere([(name, "") for name in ("dynamic_B0", *MOVING)])
        for group in (variables + others, points + series):
            name, count = Counter(name for name, _ in group).most_common(1)[0]
            if count > 1:
                raise spec.error(f"two results would be called '{name}'. Rename a survey, covariate or area.")
        floats = len(self.map.patches) * (10 + len(spec.covariates)) + 6 * len(series)
        return dict(variables + others), Outline(
            years=spec.years,
            draws=draws,
            fleets=(),
            surveys=tuple(spec.surveys),
            variables=tuple(dict(variables)),
            more_variables=tuple(dict(others)),
            reference_points=tuple(dict(points)),
            reference_series=tuple(dict(series)),
            areas=areas,
            tac_areas=areas,
            intervals={name: survey.interval for name, survey in spec.surveys.items()},
            lags={name: survey.lag for name, survey in spec.surveys.items()},
            ssb_follows_catch=True,
            bytes_per_replicate_year=8 * floats,
        )
