"""What a table's columns mean."""

from dataclasses import dataclass, replace
from typing import Literal

from core.records.forms import (
    GAP_NUMBER,
    PACKINGS,
    SERIALS,
    DateOrder,
    DateStyle,
    DesignKind,
    Hold,
    Layout,
    Numbering,
    Shape,
)
from core.records.lists import CODES, LABEL, RULE, SERIES, STEP
from core.records.setting import setting
from core.records.syntax import COLUMN, NUMBER, TEXT, WHOLE, WORDS
from core.records.variables import is_dated

COLUMNS, VALUES, DATES, EPISODES = "Columns", "Values", "Dates", "Which events count"
SUBJECTS, WORDING, COURSES, ZERO = "Who is in", "Your own words", "Treatment by date", "Time zero"
ANY, EARLY, INDEX = "any", "early", "index_date"
DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
TIME_COLUMNS = ("gap", "start", "entry", "stop", "resume", "end")

ROLE_WORDS = {
    "id": "subject ID",
    "treatment": "treatment",
    "gap": "gap time",
    "start": "start time",
    "stop": "stop time",
    "entry": "entry time",
    "end": "end of follow-up",
    "order": "order",
    "event": "event flag",
    "censored": "censoring flag",
    "resume": "return to risk",
    "death": "death flag",
    "death_time": "time of death",
}


@dataclass(frozen=True, kw_only=True)
class Mapping:
    """The role of each column.

    None means that a role is not used, and "" that it is needed but not chosen yet. A name with
    `{j}` stands for one column per gap: those that `series` lists under that name, or else those
    with a gap's number in place of `{j}`.
    """

    id: str = setting("", "Subject ID", "The same on all of a subject's rows.", COLUMNS, COLUMN)
    gap: str | None = setting(
        None,
        "Time between events (W_j)",
        "From entry, or from one event, to the next. The report calls it a gap.",
        COLUMNS,
        COLUMN,
    )
    start: str | None = setting(
        None, "Start time", "The start of each row, a number or a date.", COLUMNS, COLUMN
    )
    entry: str | None = setting(
        None,
        "Entry time",
        "The start of follow-up. Needed where times are dates.",
        COLUMNS,
        COLUMN,
        empty="None: times count from entry",
    )
    index: str | None = setting(
        None,
        "Enter at an index event",
        "Follow-up starts at the first event that meets a rule, or at the first of any, and at its "
        "discharge if it is a stay. It is no outcome. Its time becomes the column index_date.",
        COLUMNS,
        replace(RULE, metavar="RULE|any"),
        empty="No",
    )
    stop: str | None = setting(
        None,
        "Time of the event, or stop",
        "The stop of each row. Alone, times since entry. In an event log, the event's time.",
        COLUMNS,
        COLUMN,
    )
    resume: str | None = setting(
        None,
        "At risk again",
        "Such as the discharge from a stay. The time to the next event starts there.",
        COLUMNS,
        COLUMN,
        empty="At once",
    )
    end: str | None = setting(
        None,
        "End of follow-up",
        "Where the file lists events and not periods.",
        COLUMNS,
        COLUMN,
        empty="None: to death or the study's close",
    )
    order: str | None = setting(
        None,
        "Order of rows",
        "Sorts a subject's rows, such as 1, 2, 3.",
        COLUMNS,
        COLUMN,
        empty="None",
    )
    event: str | None = setting(
        None,
        "Event flag (δ)",
        "Says whether a row ended in an event.",
        COLUMNS,
        COLUMN,
        empty="None: every row is an event",
    )
    event_values: tuple[str, ...] = setting(
        (), "Means an event", "The values that mean an event.", VALUES, WORDS, flag="--event-value"
    )
    censored: str | None = setting(
        None,
        "Censoring flag",
        "In place of an event flag: 0 means an event, and any other code censored.",
        COLUMNS,
        COLUMN,
        empty="None",
    )
    death: str | None = setting(
        None,
        "Death flag",
        "Says who died when follow-up ended. It may be the event column.",
        COLUMNS,
        COLUMN,
        empty="None",
    )
    death_values: tuple[str, ...] = setting(
        (), "Means death", "The values that mean death.", VALUES, WORDS, flag="--death-value"
    )
    death_time: str | None = setting(
        None,
        "Time of death",
        "Empty for those who lived. With a flag too, an undated death is at the end of follow-up.",
        COLUMNS,
        COLUMN,
        empty="None",
    )
    treatment: str = setting(
        "", "Treatment (Z)", "As it was at entry, or at the last event.", COLUMNS, COLUMN
    )
    treated: str | None = setting(
        None, "Means treated", "The value that means treated.", VALUES, TEXT
    )
    untreated: str | None = setting(
        None,
        "Compared with",
        "The other arm: a second drug, or one value among three or more.",
        VALUES,
        TEXT,
    )
    reference: str | None = setting(
        None,
        "Compare every arm with",
        "The reference, to compare three or more arms at once.",
        VALUES,
        TEXT,
        empty="Two arms only",
    )
    prescriptions: str | None = setting(
        None,
        "Prescriptions",
        "A table of dated rows. The treatment is then its column of drugs, and the treated and "
        "untreated values can be lists, with * for any ending.",
        COURSES,
        replace(TEXT, metavar="NAME"),
    )
    supply: str | None = setting(
        None,
        "Days supplied",
        "A column of the prescriptions, or one number for all. With neither this nor a stop date, "
        "each row states the treatment until the next.",
        COURSES,
        replace(COLUMN, metavar="C|DAYS"),
        empty="None: a row holds until the next",
    )
    treated_from: str | None = setting(
        None,
        "Treatment started",
        "In place of a treatment: the start of each subject's one course, empty for the never "
        "treated.",
        COURSES,
        COLUMN,
    )
    treated_until: str | None = setting(
        None,
        "Treatment stopped",
        "The stop of a course or a prescription, empty if it goes on.",
        COURSES,
        COLUMN,
        empty="None",
    )
    lapse: float | None = setting(
        None,
        "Days of lapse allowed",
        "Cover goes on this long after a supply or a course ends. By default 30 for prescriptions, "
        "and 0 for one course.",
        COURSES,
        replace(NUMBER, metavar="DAYS"),
        within=(0, 100_000),
        empty="30, or 0 for one course",
    )
    design: DesignKind | None = setting(
        None,
        "Follow-up begins",
        "Where treatment starts on a day of its own, that day is time zero. Those who start one "
        "drug are compared with those who start the other (new users), or else with all who have "
        "not yet started (any start).",
        ZERO,
        choices={
            "new-users": "At the start of either drug",
            "any-start": "At any start of treatment",
        },
        empty="At entry",
    )
    follow: Literal["staying", "as-started"] = setting(
        "staying",
        "The effect of",
        "Staying is as per protocol, with weights for those who stop or switch. Starting is as by "
        "intention to treat, and is called “as started”.",
        ZERO,
        choices={"staying": "Staying on treatment", "as-started": "Starting it, whatever follows"},
    )
    washout: float | None = setting(
        None,
        "Washout, in days",
        "The days on record before a start. One sooner may be an earlier user's refill.",
        ZERO,
        replace(NUMBER, metavar="DAYS"),
        within=(0, 100_000),
        empty="None",
    )
    start_within: float | None = setting(
        None,
        "Latest start, in days since entry",
        "Later starts set no time zero.",
        ZERO,
        replace(NUMBER, metavar="DAYS"),
        within=(0, 100_000),
        empty="No limit",
    )
    covariates: tuple[str, ...] = setting(
        (),
        "Adjust for (X)",
        "Covariates: what affects both treatment and events, as known when treatment was decided.",
        COLUMNS,
        WORDS,
    )
    categorical: tuple[str, ...] = setting(
        (), "Read as categories", "Covariates whose numbers are codes.", VALUES, WORDS
    )
    series: tuple[tuple[str, tuple[str, ...]], ...] = setting(
        (),
        "Columns gap by gap",
        "Defines N{j} as the columns A, B, … of a wide file.",
        COLUMNS,
        SERIES,
        repeats=True,
    )
    date_order: DateOrder | None = setting(
        None,
        "Order in dates",
        "For dates such as 01/02/2024.",
        DATES,
        choices={"day-first": "Day first", "month-first": "Month first"},
        empty="From the dates",
    )
    packed_dates: str | None = setting(
        None,
        "Dates written as numbers",
        "For dates such as 190112, or a program's count of days such as 43477.",
        DATES,
        choices={form: form for form in PACKINGS}
        | {form: f"Serial numbers of {name}" for form, (name, _) in SERIALS.items()},
        empty="None",
    )
    swapped_dates: tuple[str, ...] = setting(
        (),
        "Columns with day and month swapped",
        "Puts right the dates that Excel swapped.",
        DATES,
        WORDS,
    )
    day_one: bool = setting(
        False, "Entry is day 1", "For study days beside dates. Otherwise it is day 0.", DATES
    )
    study_end: str | None = setting(
        None,
        "Study closed",
        "A date, or a time since entry, beyond which nobody is followed. With an entry and no end "
        "of follow-up, everybody is followed to it, or to death.",
        DATES,
        TEXT,
        empty="As in the file",
    )
    dropout: str | None = setting(
        None,
        "Who dropped out",
        "A rule that one of their rows meets, or early for all who end alive before the study's "
        "close. Drop-out and the planned end then each have a censoring model.",
        DATES,
        replace(RULE, metavar="RULE|early"),
        empty="Not told apart",
    )
    pauses: bool = setting(
        False, "Holes are time not at risk", "As between admission and discharge.", EPISODES
    )
    merge_within: float | None = setting(
        None,
        "Merge events within",
        "An event this soon after the last episode belongs to it. In days, for dates.",
        EPISODES,
        NUMBER,
        within=(0, 1_000_000_000),
        empty="No merging",
    )
    count_if: tuple[str, ...] = setting(
        (),
        "Count events where",
        "Such as grade>=3 or diagnosis=I50*. With no rule, every event counts.",
        EPISODES,
        RULE,
        repeats=True,
    )
    outside: Literal["skip", "invalid"] | None = setting(
        None,
        "Events outside follow-up",
        "Before entry or after the end.",
        EPISODES,
        choices={"skip": "Do not count them", "invalid": "Impossible rows"},
        empty="Automatic",
    )
    keep: tuple[str, ...] = setting(
        (),
        "Include subjects where",
        "On values at entry, such as age>=50 or site=north,south.",
        SUBJECTS,
        RULE,
        repeats=True,
    )
    by: tuple[str, ...] = setting(
        (),
        "Subgroups",
        "A column whose values at entry divide the subjects.",
        SUBJECTS,
        TEXT,
        repeats=True,
    )
    join_id: str | None = setting(
        None,
        "ID in the table of subjects",
        "If it has another name there.",
        SUBJECTS,
        COLUMN,
        empty="The same name",
    )
    match_ids: Literal["exact", "loose"] | None = setting(
        None,
        "007 and 7",
        "For IDs that the two tables write differently.",
        SUBJECTS,
        choices={"exact": "Are different subjects", "loose": "Are the same subject"},
        empty="Ask",
    )
    variables: tuple[tuple[str, ...], ...] = setting(
        (),
        "Variables",
        "Makes a column. The kinds are levels, reference, bands, log, years, months, days and "
        "earlier-events; and from dated rows, N,last,TABLE,COLUMN,DAYS[,RULE], "
        "N,any,TABLE,DAYS[,RULE] and likewise count. DAYS may be ever. Under a design, a time can "
        "run up to (time zero).",
        VALUES,
        STEP,
        repeats=True,
        flag="--variable",
    )
    missing_in: tuple[tuple[str, tuple[str, ...]], ...] = setting(
        (), "Codes for missing", "In one column, such as age=999.", VALUES, CODES, repeats=True
    )
    half_limits: bool = setting(
        False,
        "Read <5 as 2.5, and >90 as 90",
        "For results in dated rows that lie beyond what a test can measure.",
        VALUES,
    )
    fill_down: bool = setting(
        False,
        "Carry values to later rows",
        "An empty cell takes the subject's last value; never an event's own time or flag.",
        VALUES,
    )
    values_hold: Hold | None = setting(
        None,
        "A row's values hold",
        "For treatment and covariates that change between rows with one time each. From its time "
        "on needs a row at entry too.",
        VALUES,
        choices={"before": "Up to its time", "after": "From its time on"},
        empty="Ask, if it matters",
    )
    impute: int | None = setting(
        None,
        "Imputations",
        "Fill in missing covariates this many times, and pool the results. Rules for who is in, "
        "and subgroups, use only recorded values.",
        VALUES,
        WHOLE,
        within=(2, 500),
        empty="None",
    )
    missing_indicator: bool = setting(
        False,
        "Keep, with a “missing” indicator",
        "Otherwise a subject is left out from the first missing value on.",
        VALUES,
    )
    drop_invalid: bool = setting(
        False,
        "Leave out impossible histories",
        "Subjects with impossible rows. Otherwise such rows stop the analysis.",
        VALUES,
    )

    confirmed: tuple[str, ...] = setting(
        (),
        "Confirmed",
        "Doubts that were checked and found groundless. Each becomes a note.",
        VALUES,
        TEXT,
        repeats=True,
        flag="--confirm",
    )
    unit: str | None = setting(
        None,
        "Time unit",
        "Names the file's unit. Times from dates are converted to days, weeks, months or years.",
        WORDING,
        TEXT,
        empty="Days, for dates",
    )

    event_name: str | None = setting(
        None, "The event is called", "Such as readmission or relapse.", WORDING, TEXT, empty="event"
    )
    labels: tuple[tuple[str, ...], ...] = setting(
        (),
        "Labels",
        "What to call a column (COLUMN,TEXT), or one of its values (COLUMN,VALUE,TEXT).",
        WORDING,
        LABEL,
        repeats=True,
        flag="--label",
    )

    @property
    def flagged(self) -> bool:
        return bool(self.event or self.censored)

    @property
    def treated_by_date(self) -> bool:
        return self.prescriptions is not None or self.treated_from is not None

    @property
    def supplied(self) -> bool:
        """Whether treatment comes from prescriptions that run out."""
        return bool(self.prescriptions and (self.supply or self.treated_until))

    @property
    def by_date(self) -> bool:
        """Whether anything is looked up in the subjects' histories."""
        dated = self.treated_by_date or any(map(is_dated, self.variables))
        return bool(self.index or self.design or dated)

    @property
    def layout(self) -> Layout:
        if self.entry is not None or self.end is not None or self.index:
            return "log"
        if self.start is not None:
            return "intervals"
        return "gaps" if self.stop is None else "cumulative"

    @property
    def wide(self) -> bool:
        return any(GAP_NUMBER in name for name in (*self.roles().values(), *self.covariates))

    @property
    def shape(self) -> Shape:
        # The index event's row describes the subject at entry, and so each row what follows it.
        hold = self.values_hold or ("after" if self.index else None)
        return Shape(
            self.layout,
            self.wide,
            self.flagged,
            self.fill_down,
            self.pauses,
            hold,
            bool(self.index),
        )

    @property
    def numbering(self) -> Numbering:
        return Numbering(self.series, self.gap or self.stop or "")

    @property
    def dates(self) -> DateStyle:
        return DateStyle(self.date_order, self.packed_dates, self.swapped_dates, self.day_one)

    def roles(self) -> dict[str, str]:
        """The column chosen for each role other than covariate."""
        return {role: name for role in ROLE_WORDS if (name := getattr(self, role))}


def display_name(name: str) -> str:
    """'sbp_{j}' is shown as 'sbp'."""
    if GAP_NUMBER not in name:
        return name
    bare = name.replace(f"({GAP_NUMBER})", "").replace(GAP_NUMBER, "")
    return " ".join(bare.replace("__", "_").split()).strip("_.-") or name
