"""What the engine asks of an operating model: start a block, observe, advance a year."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from mse.core.arrays import Floats, Integers
from mse.core.exchange import Advice, Observations
from mse.core.references import Named, Places
from mse.core.rules import FishingRules
from mse.core.spec import Span
from mse.core.streams import Streams
from mse.models.spec import ModelSpec

Columns = dict[str, list[float] | list[int] | list[str]]  # a small table, as JSON holds it
# Every block and run has these two series. The second is 1 in a year whose equations did not converge.
SHORTFALL, UNSOLVED = "shortfall", "unsolved"
MODEL_EVENTS = {
    SHORTFALL: "the stock could not supply the TAC, and the catch was cut",
    UNSOLVED: "the catch, the recruits or the TAC could not be solved to full precision",
}
REQUIRED_VARIABLES = ("ssb", "biomass", "tac", "landings", "dead_discards")  # every model offers these


@dataclass(frozen=True)
class Outline:
    """What a model offers, known before anything is simulated."""

    years: Span  # of the history
    draws: int
    fleets: tuple[str, ...]
    surveys: tuple[str, ...]
    variables: tuple[str, ...]  # stored by default
    more_variables: tuple[str, ...]  # stored when a metric or the scenario names them
    reference_points: tuple[str, ...]  # one value for each draw
    reference_series: tuple[str, ...]  # one value for each replicate and year
    named: Named = field(default_factory=dict)  # the user's reference values
    draws_are_a_chain: bool = False  # consecutive ones are more alike than chance would make them
    real_catch_years: int = 0  # from the first projected year to the last whose catch is known
    unreported_fleets: tuple[str, ...] = ()
    areas: tuple[str, ...] = ()  # each has its own `name_AREA` of the variables above that it can have
    tac_areas: tuple[str, ...] = ()  # those of them that each have a TAC, if the stock has several
    unsurveyed: Mapping[str, Collection[str]] = field(
        default_factory=dict
    )  # the surveys that a TAC area lacks
    without_recent_f: tuple[str, ...] | None = (
        None  # where effort allows no fishing; None if that is everywhere
    )
    intervals: Mapping[str, int] = field(default_factory=dict)  # years between surveys
    lags: Mapping[str, int] = field(default_factory=dict)  # years until an index can be used; 1 if absent
    tac_includes_discards: bool = False
    ssb_follows_catch: bool = False  # a year's SSB is what its own catch leaves
    bytes_per_replicate_year: int = 1000  # rough working memory, which limits the block size

    def __post_init__(self) -> None:
        lacking = set(REQUIRED_VARIABLES).difference(self.variables, self.more_variables)
        assert not lacking, f"every operating model must offer {', '.join(sorted(lacking))}"

    @property
    def places(self) -> Places:
        return Places(self.areas, self.tac_areas, (*self.variables, *self.more_variables))

    @property
    def references(self) -> tuple[str, ...]:
        return (*self.reference_points, *self.reference_series, *self.named)


class Run(Protocol):
    """One procedure's projection of a block."""

    def observe(self) -> Sequence[Observations]:
        """What is known before the coming year: one entry, or one for each TAC area."""

    def truth(self, rules: FishingRules | None = None) -> Sequence[Mapping[str, Floats]]:
        """For reference procedures only: the coming year's true biomasses, (replicate,).

        Legal biomass follows `rules` until advice has given others. An SSB that is measured after some of the
        year's fishing is the one that last year's F would leave.
        """

    def tac_at(
        self, rate: str, target: Floats, unreported: bool, *, area: int = 0, rules: FishingRules | None = None
    ) -> Floats:
        """The TAC that gives the `target` of `f` or `exploitation_rate`, as the reference points define them.

        It is asked after the year's `truth`, and allows for the `unreported` fleets or not.
        Where none gives it, the year counts as `UNSOLVED`.
        """

    def advance(self, advice: Sequence[Advice]) -> None: ...

    def series(self, variable: str) -> Floats:
        """A variable over the whole projection, (replicate, year)."""


class Block(Protocol):
    """Replicates whose history and random numbers are made once, and serve every procedure."""

    @property
    def reference_series(self) -> Mapping[str, Floats]:
        """(replicate, year) over history and projection."""

    def catch_over_tac(self, area: int) -> Floats | float:
        """Total catch over a TAC area's TAC, counting the unreported fleets that MSY includes, (replicate,)."""

    def history(self, variable: str) -> Floats:
        """(replicate, year)"""

    def begin(self, *, by_replicate: bool = False) -> Run:
        """`by_replicate` is how `ProjectionRecords` stores the observations."""


class OperatingModel(Protocol):
    """Holds every table that it needs, so that it can be pickled and sent to a worker."""

    @property
    def spec(self) -> ModelSpec: ...

    @property
    def outline(self) -> Outline: ...

    def check_rules(self, rules: FishingRules, area: str | None = None) -> None:
        """Raise `InputError` for a TAC area's rules that this model cannot apply."""

    def reference_points(self, draws: Integers) -> dict[str, Floats]:
        """(draw,) for each of `outline.reference_points`. Doubts go to `warn`."""

    def describe(self, draws: Integers, rules: Mapping[str, FishingRules]) -> dict[str, Columns]:
        """Tables for the report: `yield_curve` (f, ssb, catch) and, with lengths, `release`.

        `own_legal_size` lists any procedure whose legal biomass is not the one behind Umsy.
        """

    def start(self, draws: Integers, streams: Streams, years: int) -> Block:
        """One replicate for each entry of `draws`, to be projected for `years`."""
