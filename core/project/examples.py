"""The bundled examples. All are simulated."""

from dataclasses import dataclass
from pathlib import Path

from core.project.value import Further, Project
from core.reading.source import read_source
from core.records.linking import Link
from core.records.mapping import Mapping
from resources import FOLDER


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    file: str
    mapping: Mapping
    subjects_file: str | None = None
    further: tuple[tuple[str, Link], ...] = ()

    @property
    def path(self) -> Path:
        return FOLDER / "examples" / self.file

    @property
    def subjects_path(self) -> Path | None:
        return self.path.with_name(self.subjects_file) if self.subjects_file else None

    def project(self) -> Project:
        joined = read_source(self.subjects_path) if self.subjects_path else None
        further = (Further(read_source(self.path.with_name(n)), link) for n, link in self.further)
        return Project(
            source=read_source(self.path),
            joined=joined,
            further=tuple(further),
            mapping=self.mapping,
        )


EXAMPLES = (
    Example(
        "Heart failure readmissions",
        "Simulated. Does a nurse-led programme, offered more often to sicker patients, delay "
        "readmission? One row per period; treatment is fixed.",
        "simulated_readmissions.csv",
        Mapping(
            id="patient_id",
            start="start_day",
            stop="stop_day",
            event="readmitted",
            treatment="nurse_programme",
            covariates=("age", "sex", "ejection_fraction", "nyha_class", "diabetes"),
        ),
    ),
    Example(
        "Multiple sclerosis relapses",
        "Simulated. Does a high-efficacy drug, started or stopped after each relapse, delay the "
        "next one? One row per patient; treatment changes.",
        "simulated_relapses.csv",
        Mapping(
            id="patient_id",
            gap="weeks_to_relapse_{j}",
            event="relapsed_{j}",
            treatment="drug_{j}",
            treated="high-efficacy",
            covariates=("disability_{j}", "age_at_onset", "sex"),
        ),
    ),
    Example(
        "Lung disease admissions",
        "Simulated. Does pulmonary rehabilitation keep patients out of hospital? A hospital's "
        "export: a table of patients, with deaths, and a table of stays.",
        "simulated_stays.csv",
        Mapping(
            id="patient_id",
            entry="enrolled",
            stop="admitted",
            resume="discharged",
            end="last_seen",
            death_time="died_on",
            treatment="rehab_programme",
            covariates=("age", "sex", "fev1_percent", "smoker", "hospital"),
        ),
        "simulated_patients.csv",
    ),
    Example(
        "A heart failure registry",
        "Simulated. Do SGLT2 inhibitors prevent readmission after a first stay? Four tables: "
        "patients, admissions, prescriptions and laboratory results.",
        "registry_admissions.csv",
        Mapping(
            id="patient_id",
            index="diagnosis=I50*",
            stop="admitted",
            resume="discharged",
            end="last_seen",
            death_time="died_on",
            prescriptions="prescriptions",
            supply="days_supply",
            treatment="atc",
            treated="A10BK*",
            design="any-start",
            variables=(
                ("age", "years", "born", "(time zero)"),
                ("nt_probnp", "last", "labs", "result", "365", "test=NT-proBNP"),
                ("log_nt_probnp", "log", "nt_probnp"),
                ("metformin", "any", "prescriptions", "365", "atc=A10BA*"),
                ("admissions", "count", "events", "365"),
            ),
            covariates=("age", "sex", "log_nt_probnp", "metformin", "admissions"),
            event_name="readmission",
            labels=(
                ("atc", "A10BK*", "SGLT2 inhibitor"),
                ("nt_probnp", "NT-proBNP"),
                ("log_nt_probnp", "log NT-proBNP"),
            ),
        ),
        "registry_patients.csv",
        (
            ("registry_prescriptions.csv", Link("prescriptions", "dispensed")),
            ("registry_labs.csv", Link("labs", "sampled", "patient_no")),
        ),
    ),
)
