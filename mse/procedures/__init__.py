"""Management procedures: an estimate, a rule and limits, or a plug-in, which turn observations into TACs."""

from mse.procedures.context import Context, Truth
from mse.procedures.procedure import EVENTS, Procedure
from mse.procedures.spec import ProcedureSpec

__all__ = ["EVENTS", "Context", "Procedure", "ProcedureSpec", "Truth"]
