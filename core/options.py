"""The settings of an analysis."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from core.errors import require

Ties = Literal["efron", "breslow"]
Weights = Literal["stabilized", "unstabilized", "balancing", "overlap", "att"]
Censoring = Literal["auto", "ipcw", "none", "paper"]
Variance = Literal["robust", "naive", "estimated-weights", "bootstrap"]

CHOICES: dict[str, tuple[str, ...]] = {
    "ties": get_args(Ties),
    "weights": get_args(Weights),
    "censoring": get_args(Censoring),
    "variance": get_args(Variance),
}
MOST_SEED = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to analyse the gaps. Each field is the `recurra analyze` flag of the same name."""

    events: int | None = None
    ties: Ties = "efron"
    common_baseline: bool = False
    weights: Weights = "stabilized"
    truncate: tuple[float, float] | None = None
    censoring: Censoring = "auto"
    horizon: float | None = None
    carry_over: bool = False
    variance: Variance = "robust"
    replicates: int = 500
    seed: int = 1
    squares: tuple[str, ...] = ()
    splines: tuple[str, ...] = ()
    interactions: tuple[tuple[str, str], ...] = ()
    earlier_covariates: bool = False
    earlier_treatment: bool = False

    def check(self) -> None:
        """Raise `InputError` for a value that no data set could make valid."""
        for name, allowed in CHOICES.items():
            require(
                getattr(self, name) in allowed, f"{name} must be one of {', '.join(allowed)}.", name
            )
        require(self.events is None or self.events >= 1, "Analyse at least one gap.", "events")
        require(
            self.horizon is None or 0 < self.horizon < math.inf,
            "The horizon must be a positive gap time.",
            "horizon",
        )
        require(
            self.truncate is None or 0 <= self.truncate[0] < 50 < self.truncate[1] <= 100,
            "Truncation takes two percentiles, one below 50 and one above, such as 1 and 99.",
            "truncate",
        )
        require(
            20 <= self.replicates <= 100_000,
            "The bootstrap takes 20 to 100,000 replicates.",
            "replicates",
        )
        check_seed(self.seed)


def check_seed(seed: int) -> None:
    require(0 <= seed <= MOST_SEED, f"The seed must be from 0 to {MOST_SEED:,}.", "seed")
