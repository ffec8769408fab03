"""What to simulate."""

from dataclasses import dataclass, replace
from typing import Literal

from core.base.errors import require
from core.records.options import Options, seed_setting
from core.records.scenario import Design, Scenario
from core.records.setting import Setting, changed, check_ranges, setting, settings_of
from core.records.syntax import NUMBER, NUMBERS, WHOLE

Goal = Literal["power", "coverage", "bias"]

PAPER_SUBJECTS = 10_000
LIKE_REPLICATES = 500
MOST_VALUES, MOST_IN_REGISTRY = 50_000_000, 100_000
USUAL_LEVELS: dict[Goal, float] = {"power": 0.8, "coverage": 0.93, "bias": 0.02}
TABLES = {
    1: "The true effects behind the designs",
    2: "When treatment and covariates stay fixed",
    3: "When covariates change",
    4: "When treatment changes too",
    5: "When follow-up is cut short",
    6: "When follow-up is cut very short",
}
STUDY = "Study"
NO_COUNTS = "The paper's scenarios stop at a number of events, so only a cohort has counts."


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
    subjects: int = setting(
        PAPER_SUBJECTS,
        "Subjects",
        "In each data set. When planning, the most to try.",
        STUDY,
        WHOLE,
    )
    replicates: int = setting(
        1000, "Replicates", "Data sets for each row.", STUDY, WHOLE, within=(2, 1_000_000)
    )
    prevalences: tuple[float, ...] = setting(
        (0.25, 0.5),
        "Shares treated",
        "Such as 0.25, 0.5.",
        STUDY,
        NUMBERS,
        within=(0.01, 0.99),
        flag="--prevalence",
    )
    marginal_hrs: tuple[float, ...] = setting(
        (1.0, 1.5, 2.0, 2.5, 3.0),
        "Marginal hazard ratios, gap 1",
        "The true effects to try.",
        STUDY,
        NUMBERS,
        within=(0.1, 10),
        flag="--marginal-hr",
    )
    conditional_hrs: tuple[float, ...] = setting(
        (),
        "True hazard ratios to try",
        "In a cohort: by how much treatment multiplies each subject's own rate of events.",
        STUDY,
        NUMBERS,
        rule=(
            lambda ratios: all(0.05 <= hr <= 20 for hr in ratios),
            "Each hazard ratio must be from 0.05 to 20.",
        ),
        flag="--conditional-hr",
        empty="1, 0.7",
    )
    estimate: Literal["hazard-ratio", "count-ratio"] = setting(
        "hazard-ratio",
        "Plan for",
        "The estimate whose power, coverage or bias is planned.",
        STUDY,
        choices={"hazard-ratio": "The hazard ratio", "count-ratio": "The count ratio"},
    )
    seed: int = seed_setting(STUDY)
    curves: bool = setting(
        False,
        "Also measure curves and tests",
        "The risk difference, the restricted mean and the two tests.",
        STUDY,
    )

    @property
    def effects(self) -> tuple[float, ...]:
        return self.conditional_hrs or (
            (1.0, 0.7) if self.design.conditional else self.marginal_hrs
        )

    @property
    def cells(self) -> list[tuple[float, float]]:
        shares = self.prevalences[-1:] if self.design.registry else self.prevalences
        pairs = [(p, hr) for p in shares for hr in self.effects]
        return [] if self.table == 1 else pairs

    def in_scenario(self, scenario: Scenario) -> "Study":
        """With whatever has no meaning there back at its default."""
        design = replace(self.design, scenario=scenario)
        unused = {n: s.default for n, s in settings_of(Design).items() if not design.applies(n)}
        study = replace(self, design=changed(design, **unused), table=None, as_tabulated=False)
        if design.registry != self.design.registry:
            # A registry's times are days, and its share treated is its own.
            options = replace(self.options, until=None, horizon=None)
            study = replace(study, options=options, prevalences=Study.prevalences)
        if design.conditional == self.design.conditional:
            return study
        if design.conditional:
            return replace(
                study,
                curves=False,
                conditional_hrs=self.marginal_hrs,
                marginal_hrs=Study.marginal_hrs,
            )
        options = replace(study.options, until=None)
        return replace(
            study,
            options=options,
            marginal_hrs=self.effects,
            conditional_hrs=(),
            estimate="hazard-ratio",
        )

    def check_like(self) -> None:
        """The checks that hold also where the analyst's data take the design's place."""
        self.options.check()
        check_ranges(self)

    def check(self) -> None:
        """Raise `InputError` for settings that cannot be run."""
        self.design.check()
        self.check_like()
        for unfit, message, name in (
            (
                self.conditional_hrs,
                "The paper's scenarios take marginal hazard ratios.",
                "conditional_hrs",
            ),
            (self.estimate != "hazard-ratio", NO_COUNTS, "estimate"),
            (self.options.until, NO_COUNTS, "until"),
        ):
            require(self.design.conditional or not unfit, message, name)
        for unfit, message, name in (
            (
                self.marginal_hrs != Study.marginal_hrs,
                "A cohort takes conditional hazard ratios.",
                "marginal_hrs",
            ),
            (self.curves, "Curves are measured in the paper's scenarios only.", "curves"),
        ):
            require(not (self.design.conditional and unfit), message, name)
        fixed = not self.design.registry or self.prevalences == Study.prevalences
        require(fixed, "The registry's own rules say who is treated.", "prevalences")
        most = (
            MOST_IN_REGISTRY
            if self.design.registry
            else MOST_VALUES // (self.design.gaps * (self.design.covariates + 4))
        )
        require(
            20 <= self.subjects <= most, f"This design takes 20 to {most:,} subjects.", "subjects"
        )
        horizon, tau = self.options.horizon, self.design.tau
        require(
            horizon is None or tau is None or horizon <= tau,
            "The time limit cannot pass τ, since nobody is followed beyond it.",
            "horizon",
        )
        require(self.options.events is None, "Set the design's number of gaps instead.", "events")


@dataclass(frozen=True, kw_only=True)
class Planning:
    """What the window's planner is asked."""

    study: Study = Study(
        design=Design(scenario="cohort", gaps=3),
        options=Options(recommended=True),
        prevalences=(0.5,),
        conditional_hrs=(0.7,),
        subjects=20_000,
        replicates=400,
    )
    goal: Goal = setting(
        "power",
        "Goal",
        "What the size must achieve.",
        STUDY,
        choices={
            "power": "Power at least",
            "coverage": "Coverage at least",
            "bias": "Bias at most",
        },
    )
    level: float = setting(
        0.8,
        "The goal's value",
        "Such as 0.8 for 80% power.",
        STUDY,
        NUMBER,
        rule=(lambda level: 0 < level < 1, "Give a share, such as 0.8 for 80%."),
    )


def study_options() -> dict[str, Setting]:
    """The options that a study takes. It has a seed, gaps and replicates of its own."""
    own = ("events", "seed", "sensitivity", "round_until")
    found = {k: v for k, v in settings_of(Options).items() if k not in own}
    return found | {"replicates": replace(found["replicates"], flag="--bootstrap-replicates")}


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


def registry_preset() -> Study:
    """The designs beside the analyses that they replace, within a few minutes."""
    design, options = Design(scenario="registry", gaps=3), Options(recommended=True)
    return Study(design=design, options=options, subjects=1500, replicates=100)
