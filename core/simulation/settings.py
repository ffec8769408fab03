"""What to simulate. Free of heavy imports, for a quick launch."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

from core.errors import require
from core.options import Options, check_seed

Scenario = Literal["fixed", "varying-covariates", "varying-treatment"]
SCENARIOS: tuple[Scenario, ...] = get_args(Scenario)
Goal = Literal["power", "coverage", "bias"]

PAPER_CORRELATION = 1 / math.sqrt(17)  # X(2) = X(1) + N(0, SD 4)
PAPER_SUBJECTS = 10_000
MOST_VALUES = 50_000_000
USUAL_LEVELS: dict[Goal, float] = {"power": 0.8, "coverage": 0.93, "bias": 0.02}


@dataclass(frozen=True, kw_only=True)
class Design:
    """How subjects arise. The defaults are the paper's.

    The covariates add up to one risk score with SD 1 in the first gap. `treatment_or`,
    `outcome_hr` and `censoring_hr` are its effects per unit. `correlation` is that of a normal
    covariate in the first two gaps. Follow-up ends at `tau` or at an exponential time with
    `censoring_rate`, whichever comes first.
    """

    scenario: Scenario = "fixed"
    gaps: int = 2
    treatment_or: float = 1.5
    outcome_hr: float = 1.5
    correlation: float = PAPER_CORRELATION
    normal: int = 1
    binary: int = 0
    categorical: int = 0
    shape: float = 1.0
    first_prevalence: float = 0.25
    tau: float | None = None
    censoring_rate: float = 0.0
    censoring_hr: float = 1.0

    @property
    def covariates(self) -> int:
        return self.normal + self.binary + self.categorical

    @property
    def drift(self) -> float:
        """The SD of a normal covariate's step from one gap to the next."""
        return 0.0 if self.scenario == "fixed" else math.sqrt(1 / self.correlation**2 - 1)

    @property
    def varying(self) -> bool:
        return self.scenario == "varying-treatment"

    @property
    def censored(self) -> bool:
        return self.tau is not None or self.censoring_rate > 0

    def check(self) -> None:
        require(self.scenario in SCENARIOS, f"Choose one of {', '.join(SCENARIOS)}.", "scenario")
        for name, low, high in (
            ("gaps", 2, 10),
            ("treatment_or", 0.1, 10),
            ("outcome_hr", 0.1, 10),
            ("censoring_hr", 0.1, 10),
            ("correlation", 0.1, 1),
            ("normal", 0, 20),
            ("binary", 0, 5),
            ("categorical", 0, 5),
            ("shape", 0.2, 5),
            ("first_prevalence", 0.01, 0.99),
            ("censoring_rate", 0, 100),
        ):
            words = name.replace("_or", " odds ratio").replace("_hr", " hazard ratio")
            message = f"The setting for {words.replace('_', ' ')} must be from {low} to {high}."
            require(low <= getattr(self, name) <= high, message, name)
        require(self.covariates >= 1, "A design needs at least one covariate.", "normal")
        require(
            self.tau is None or 1e-3 <= self.tau <= 1e6, "τ must be from 0.001 to a million.", "tau"
        )
        spread = math.sqrt(1 + (self.gaps - 1) * self.drift**2) * abs(math.log(self.outcome_hr))
        require(
            spread <= 8,
            "The covariates drift so far that hazards would differ beyond all use. Raise the "
            "correlation, or lower the outcome hazard ratio or the number of gaps.",
            "correlation",
        )


@dataclass(frozen=True, kw_only=True)
class Study:
    """A design run at every pair of a prevalence and a first-gap marginal hazard ratio.

    `table` names the paper's table that the design comes from. `as_tabulated` selects the
    reconstruction of what its Tables 5 and 6 computed. `curves` adds the risk difference, the
    restricted mean and the two tests.
    """

    design: Design = Design()
    options: Options = Options()
    table: int | None = None
    as_tabulated: bool = False
    prevalences: tuple[float, ...] = (0.25, 0.5)
    marginal_hrs: tuple[float, ...] = (1.0, 1.5, 2.0, 2.5, 3.0)
    subjects: int = PAPER_SUBJECTS
    replicates: int = 1000
    seed: int = 1
    curves: bool = False

    @property
    def cells(self) -> list[tuple[float, float]]:
        pairs = [(p, hr) for p in self.prevalences for hr in self.marginal_hrs]
        return [] if self.table == 1 else pairs

    def check(self) -> None:
        """Raise `InputError` for settings that cannot be run."""
        self.design.check()
        self.options.check()
        check_seed(self.seed)
        require(
            bool(self.prevalences) and all(0.01 <= p <= 0.99 for p in self.prevalences),
            "Each prevalence must be a share from 0.01 to 0.99, such as 0.25.",
            "prevalences",
        )
        require(
            bool(self.marginal_hrs) and all(0.1 <= hr <= 10 for hr in self.marginal_hrs),
            "Each marginal hazard ratio must be from 0.1 to 10.",
            "marginal_hrs",
        )
        most = MOST_VALUES // (self.design.gaps * (self.design.covariates + 4))
        require(
            20 <= self.subjects <= most, f"This design takes 20 to {most:,} subjects.", "subjects"
        )
        require(2 <= self.replicates <= 1_000_000, "Run 2 to 1,000,000 replicates.", "replicates")
        horizon, tau = self.options.horizon, self.design.tau
        require(
            horizon is None or tau is None or horizon <= tau,
            "The horizon cannot pass τ, since nobody is followed beyond it.",
            "horizon",
        )
        require(self.options.events is None, "Set the design's number of gaps instead.", "events")


def preset(table: int) -> Study:
    """The study behind one of the paper's Tables 1 to 6."""
    designs = {
        1: Design(scenario="varying-covariates"),
        2: Design(scenario="fixed"),
        3: Design(scenario="varying-covariates"),
        4: Design(scenario="varying-treatment"),
        5: Design(scenario="varying-treatment", tau=1.0),
        6: Design(scenario="varying-treatment", tau=0.25),
    }
    require(table in designs, "The paper has Tables 1 to 6.", "table")
    return Study(design=designs[table], table=table, as_tabulated=table >= 5)


def quick_preset() -> Study:
    """Table 2 with few replicates: a first table within seconds."""
    return replace(preset(2), replicates=30)
