"""The effort that a procedure allows: its rule's, within limits, or else last year's."""

from dataclasses import dataclass, replace

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.exchange import Observations
from mse.procedures.context import Details, Proposal, StockEstimate
from mse.procedures.spec import ProcedureSpec
from mse.procedures.tac_limits import TacLimits

EFFORT_DETAILS = ("target_effort", "allowed_effort")


@dataclass
class EffortInForce:
    """What the last decision left, for each replicate. A procedure has one from the year that it first sets effort."""

    effort: Floats  # infinite where it is not limited
    has_tac: Flags

    @classmethod
    def before_any(cls, replicates: int, *, recent: bool) -> "EffortInForce":
        return cls(np.full(replicates, 1.0 if recent else np.inf), np.full(replicates, not recent))

    def update(
        self,
        proposal: Proposal,
        tac_failed: Flags,
        spec: ProcedureSpec,
        limits: TacLimits,
        estimate: StockEstimate,
        details: Details,
    ) -> Flags:
        """Where the TAC or the effort failed, last year's effort holds. Returns where that was."""
        wanted = np.full(len(self.effort), np.inf) if proposal.effort is None else proposal.effort
        details["target_effort"] = shown(wanted)
        last = np.where(
            np.isinf(self.effort), 1.0, self.effort
        )  # an unlimited effort counts as the recent one
        if spec.max_change is not None:
            wanted = np.where(
                proposal.sets_tac, wanted, limits.max_change(wanted, last[:, None], estimate, details)
            )
        failed = np.isnan(wanted)
        self.effort = np.select([tac_failed, failed], [self.effort, last], wanted)
        if spec.max_effort is not None:
            self.effort = np.minimum(self.effort, spec.max_effort)
        return np.asarray(tac_failed | failed)


def shown(effort: Floats) -> Floats:
    """As it is stored: empty where there is no limit."""
    return np.where(np.isinf(effort), np.nan, effort)


def with_landings_for_tacs(observations: Observations) -> Observations:
    """After a year without a TAC, changes are measured from that year's landings."""
    return replace(
        observations, tacs=np.where(np.isnan(observations.tacs), observations.landings, observations.tacs)
    )
