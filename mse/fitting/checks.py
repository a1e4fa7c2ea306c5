"""A check of whether a fit can be trusted."""

from dataclasses import dataclass

GRADIENT = 0.01


@dataclass(frozen=True)
class Check:
    name: str
    value: float
    rule: str
    passed: bool
    where: str  # the parameter or data source that is worst
    remedy: str

    def __str__(self) -> str:
        where = f" ({self.where})" if self.where else ""
        return f"{self.name} is {self.value:.4g}{where} and should be {self.rule}. {self.remedy}"
