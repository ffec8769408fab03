"""How a simulation's subjects arise."""

import math
from dataclasses import dataclass
from typing import Literal

from core.base.errors import require
from core.records.forms import DesignKind
from core.records.setting import check_ranges, setting, settings_of
from core.records.syntax import NUMBER, WHOLE

Scenario = Literal["fixed", "varying-covariates", "varying-treatment", "cohort", "registry"]
PAPER_CORRELATION = 1 / math.sqrt(17)  # X(2) = X(1) + N(0, SD 4)
DESIGN, COHORT, REGISTRY = "Design", "A cohort in real units", "A registry"
PER_SD = "Per SD of the covariates' risk score."


@dataclass(frozen=True, kw_only=True)
class Design:
    """How subjects arise. The defaults are the paper's.

    The covariates add up to one risk score with SD 1 in the first gap. `treatment_or`,
    `outcome_hr` and `censoring_hr` are its effects per unit. `correlation` is that of a normal
    covariate in the first two gaps. Follow-up ends at `tau` or at an exponential time with
    `censoring_rate`, whichever comes first.
    """

    scenario: Scenario = setting(
        "fixed",
        "Between events",
        "The paper's three scenarios; a cohort with unmeasured risk, death and any number of "
        "events; or a registry in which treatment starts and stops on any day.",
        DESIGN,
        choices={
            "fixed": "Nothing changes",
            "varying-covariates": "Covariates change",
            "varying-treatment": "Treatment changes too",
            "cohort": "A cohort in real units",
            "registry": "A registry of prescriptions",
        },
    )
    gaps: int = setting(
        2,
        "Events per subject",
        "The number that each subject has or, in a cohort, that are analysed.",
        DESIGN,
        WHOLE,
        within=(2, 10),
    )
    shape: float = setting(
        1.0, "Weibull shape", "1 gives exponential gaps.", DESIGN, NUMBER, within=(0.2, 5)
    )
    normal: int = setting(
        1, "Normal covariates", "These can change between gaps.", DESIGN, WHOLE, within=(0, 20)
    )
    binary: int = setting(
        0, "Binary covariates", "Half of subjects have each.", DESIGN, WHOLE, within=(0, 5)
    )
    categorical: int = setting(
        0, "Categorical covariates", "Three equal levels each.", DESIGN, WHOLE, within=(0, 5)
    )
    treatment_or: float = setting(
        1.5, "Confounding: treatment OR", PER_SD, DESIGN, NUMBER, within=(0.1, 10)
    )
    outcome_hr: float = setting(
        1.5, "Confounding: outcome HR", PER_SD, DESIGN, NUMBER, within=(0.1, 10)
    )
    correlation: float = setting(
        PAPER_CORRELATION,
        "Correlation of X(1) and X(2)",
        "When covariates change.",
        DESIGN,
        NUMBER,
        within=(0.1, 1),
    )
    first_prevalence: float = setting(
        0.25,
        "Share treated in gap 1",
        "When treatment changes.",
        DESIGN,
        NUMBER,
        within=(0.01, 0.99),
    )
    tau: float | None = setting(
        None,
        "Follow-up τ",
        "Follow-up ends at this time. A typical gap is near 1.",
        DESIGN,
        NUMBER,
        within=(0.001, 1_000_000),
        empty="No limit",
    )
    censoring_rate: float = setting(
        0.0,
        "Drop-out per year",
        "Follow-up ends at an exponential time with this rate. 0 for none.",
        DESIGN,
        NUMBER,
        within=(0, 100),
    )
    censoring_hr: float = setting(
        1.0, "Drop-out hazard ratio", PER_SD, DESIGN, NUMBER, within=(0.1, 10)
    )

    event_rate: float = setting(
        0.74,
        "Events per person-year",
        "The mean rate without treatment.",
        COHORT,
        NUMBER,
        within=(0.01, 20),
    )
    follow_up: float = setting(
        1.0,
        "Years of follow-up",
        "After the last subject has entered.",
        COHORT,
        NUMBER,
        within=(0.05, 50),
    )
    recruitment: float = setting(
        3.0,
        "Years of recruitment",
        "Subjects enter evenly over this time.",
        COHORT,
        NUMBER,
        within=(0, 50),
    )
    death_rate: float = setting(
        0.0,
        "Deaths per person-year",
        "The mean rate at entry, without treatment.",
        COHORT,
        NUMBER,
        within=(0, 5),
    )
    death_hr: float = setting(
        1.0,
        "Effect on death",
        "The hazard ratio of treatment for death.",
        COHORT,
        NUMBER,
        within=(0.1, 10),
    )
    frailty: float = setting(
        1.0,
        "Unmeasured differences in risk",
        "How much subjects differ in ways that no covariate shows: the variance of their risk, "
        "which statisticians call frailty.",
        COHORT,
        NUMBER,
        {0.0: "None", 0.5: "Mild", 1.0: "Moderate", 2.0: "Strong"},
        within=(0, 5),
    )
    confounding: float = setting(
        1.0,
        "Confounding",
        "How strongly the covariates act on treatment and on risk. At 1, an SD of them gives about "
        "1.7 times the odds of treatment and 1.5 times the risk.",
        COHORT,
        NUMBER,
        {0.0: "None: randomised", 0.5: "Mild", 1.0: "Moderate", 2.0: "Strong"},
        within=(0, 3),
    )
    switching: bool = setting(
        False, "Treatment can change", "It is decided again after each event.", COHORT
    )
    early_event_or: float = setting(
        math.exp(0.5),
        "Switching after an early event",
        "The odds ratio for treatment when the previous gap was 2.7 times as short.",
        COHORT,
        NUMBER,
        within=(0.1, 10),
    )

    starts: DesignKind = setting(
        "any-start",
        "The drug is compared with",
        "A second drug, among new users; or not having started.",
        REGISTRY,
        choices={"new-users": "A second drug", "any-start": "Not having started"},
        flag="--design",
    )
    marker_shift: float = setting(
        0.0,
        "Effect on the marker",
        "What the drug adds to later markers, each unit of which gives 1.65 times the risk.",
        REGISTRY,
        NUMBER,
        within=(-2, 2),
    )

    @property
    def registry(self) -> bool:
        return self.scenario == "registry"

    @property
    def conditional(self) -> bool:
        """Whether effects are given within a subject, and events are counted on study time."""
        return self.cohort or self.registry

    @property
    def cohort(self) -> bool:
        return self.scenario == "cohort"

    def applies(self, name: str) -> bool:
        """Whether a setting has a meaning in this scenario."""
        group = settings_of(Design)[name].group
        if self.registry or group == REGISTRY:
            return name in ("scenario", "gaps") or self.registry == (group == REGISTRY)
        shared = ("scenario", "gaps", "shape", "censoring_rate", "censoring_hr")
        return name in shared or (group == COHORT) == self.cohort

    @property
    def covariates(self) -> int:
        return self.normal + self.binary + self.categorical

    @property
    def drift(self) -> float:
        """The SD of a normal covariate's step from one gap to the next."""
        return (
            0.0
            if self.scenario in ("fixed", "cohort", "registry")
            else math.sqrt(1 / self.correlation**2 - 1)
        )

    @property
    def varying(self) -> bool:
        return self.scenario == "varying-treatment" or self.switching

    @property
    def censored(self) -> bool:
        return self.cohort or self.tau is not None or self.censoring_rate > 0

    def check(self) -> None:
        check_ranges(self)
        for name, each in settings_of(Design).items():
            homes = {COHORT: "the cohort scenario", REGISTRY: "the registry scenario"}
            belongs = homes.get(each.group, "the paper's scenarios")
            message = f"“{each.label}” belongs to {belongs}."
            require(self.applies(name) or getattr(self, name) == each.default, message, name)
        require(self.covariates >= 1, "A design needs at least one covariate.", "normal")
        spread = math.sqrt(1 + (self.gaps - 1) * self.drift**2) * abs(math.log(self.outcome_hr))
        require(
            spread <= 8,
            "The covariates drift so far that hazards would differ beyond all use. Raise the "
            "correlation, or lower the outcome hazard ratio or the number of gaps.",
            "correlation",
        )
