"""The analyst's own words for the arms, the event, the variables and time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from core.base.wording import NO, YES, capital, duration, ordinal
from core.records.facts import Labels
from core.records.mapping import DAYS_IN
from core.records.prescribing import BY_DATE
from core.records.record import Record

RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]")
LONGEST_ARM = 60
TERM_OF = r"($|:| \(| squared| spline)"  # what follows a column's name in a model's term
# A column's name as programs need it: ejection_fraction, OnDrug. HbA1c and CrCl are words already.
JOINED = r"[^\W\d_][^\W_]*(?:_+[^\W_]+)+"
CAMEL = r"(?!Ma?c[A-Z])[A-Z]?[a-z]+(?:[A-Z][a-z]{2,}|Of|At|To|On|In|No|Dx|Dt)+"
DOTTED = r"[a-z]+(?:\.[a-z]{2,})+"
IN_PROSE = re.compile(rf"(?<![^\s(])(?:{JOINED}|{CAMEL})(?=[<>=!]|[,;:.)]?(?:\s|$))|“([^“”]+)”")
RECENT_EVENTS = re.compile(r"([Ll]og\(1 \+ |[Aa]ny )event(s?)( in the last \d+ days\)?)")
FLAG_WORDS = re.compile(
    r"^(?:(?:is|was|has|had|got|received|takes|uses)\s)+|(?:\s(?:flag|yn|ind|status))+$",
    re.IGNORECASE,
)


def readable(name: str) -> str:
    if re.fullmatch(CAMEL, name):
        return re.sub(r"(?<=[a-z])[A-Z]", lambda first: f" {first[0].lower()}", name)
    if re.fullmatch(f"{JOINED}|{DOTTED}", name) and re.search(r"[^\W\d_]{3}", name):
        return re.sub(r"[_.]+", " ", name)
    return name


def column_of(term: str, names: Iterable[str]) -> str:
    """The longest of `names` that a model's term is built on, if any."""
    return max((n for n in names if re.match(re.escape(n) + TERM_OF, term)), key=len, default="")


def _own(text: str) -> str:
    """Without the mark, a number after right-to-left text would be drawn before it."""
    return text + "\u200e" * bool(RIGHT_TO_LEFT.search(text))


def _lower(text: str) -> str:
    """'Chemotherapy' inside a sentence; 'ACE inhibitor' and 'Drug A' stay."""
    return text[:1].lower() + text[1:] if text[1:].islower() else text


def _with_or_without(name: str, given: bool) -> str:
    """'surgery' and 'no surgery'; 'exposed' and 'not exposed'; 'on drug' and 'not on drug'."""
    name = _lower(name) if len(name) > 3 or (len(name) == 3 and name.isupper()) else "treatment"
    if given:
        return name
    state = re.search(r"(?i)^on |[^e]ed$", name)
    return f"not {name}" if state else "no " + re.sub(r"(?i)^any ", "", name)


@dataclass(frozen=True)
class Words:
    labels: Labels

    def name(self, term: str) -> str:
        """A column, one of its levels, or a model's term that is built on one."""
        return " × ".join(map(self._term, term.split(" × ")))

    def _term(self, term: str) -> str:
        names = self.labels.names
        if recent := RECENT_EVENTS.fullmatch(term):
            return f"{recent[1]}{self.events if recent[2] else self.event}{recent[3]}"
        if term.endswith(BY_DATE):
            return _own(names.get(term, readable(term.removesuffix(BY_DATE))))
        column, colon, level = term.partition(": ")
        if colon and term in names:
            return f"{_own(names.get(column, readable(column)))}: {_own(names[term])}"
        if start := column_of(term, names):
            return _own(_own(names[start]) + term[len(start) :])
        start = re.split(TERM_OF, term, maxsplit=1)[0]
        return _own(
            f"{_own(readable(column))}: {level}" if colon else readable(start) + term[len(start) :]
        )

    def plain(self, text: str) -> str:
        """A sentence that names columns, with the analyst's words for them. Values stay."""
        known = [*self.labels.columns, *self.labels.names]

        def named(found: re.Match[str]) -> str:
            if not (quoted := found[1]):
                return self.name(found[0]) if found[0] in known else found[0]
            return f"“{self.name(quoted) if column_of(quoted, known) else self.plain(quoted)}”"

        return IN_PROSE.sub(named, text)

    def level(self, column: str, value: str) -> str:
        return _own(self.labels.names.get(f"{column}: {value}", value))

    def arm(self, treated: int) -> str:
        """As inside a sentence. A bare code, such as 1 or M, says nothing without its column."""
        labels = self.labels
        no, yes = (self.level(labels.treatment, v) for v in (labels.untreated, labels.treated))
        text, column = yes if treated else no, self.name(labels.treatment)
        # F is no 'false' beside M, nor N a 'no' beside S.
        initial = (
            len(text) == 1 and text.isalpha() and not (yes.lower() in YES and no.lower() in NO)
        )
        if text.lower() in (YES if treated else NO) and not initial:
            bare = column if labels.treatment in labels.names else FLAG_WORDS.sub("", column)
            text = _with_or_without(bare if len(bare) > 3 else column, bool(treated))
        elif initial and len(column) > 1:
            text = f"{_lower(column)} {text}"
        elif text.lower() in YES | NO or re.fullmatch(r"[-\d.,]+", text):
            text = f"{column} = {text}"
        return text if len(text) <= LONGEST_ARM else f"{text[:35]}…{text[-24:]}"

    def title(self, treated: int) -> str:
        """An arm as a heading. The analyst's own capitals, as in 'mRNA', are kept."""
        text = self.arm(treated)
        return capital(text) if text.split(" ")[0].islower() else text

    @property
    def contrast(self) -> str:
        return f"{self.title(1)} against {self.arm(0)}"

    @property
    def entry(self) -> str:
        """When follow-up begins."""
        return "time zero" if self.labels.design else "entry"

    @property
    def repeats(self) -> bool:
        """Whether a person can have several entries."""
        return self.labels.design == "any-start"

    @property
    def event(self) -> str:
        return _own(self.labels.event_name or "event")

    @property
    def events(self) -> str:
        name = self.event
        if not re.fullmatch(r"[A-Za-z -]+", name):
            return f"{name} events"
        if re.search(r"[^isu]s$", name):
            return name
        for ending, plural in ((r"is$", "es"), (r"(?<=[^aeiou])y$", "ies")):
            if re.search(ending, name):
                return re.sub(ending, plural, name)
        return name + ("es" if re.search(r"(s|x|ch|sh)$", name) else "s")

    def as_listed(self, record: Record) -> "Words":
        """For the file's rows, where a rule chooses the events among them."""
        ruled = record.first("events-not-counted")
        return Words(replace(self.labels, event_name="listed event")) if ruled else self

    def counted(self, n: int) -> str:
        return f"{n:,} {self.event if n == 1 else self.events}"

    def time(self, value: float) -> str:
        """'1,460 days', or 'time 1,460' where the unit has no name."""
        unit, text = _own(self.labels.unit), duration(value)
        if text == "1" and unit in DAYS_IN:
            unit = unit.removesuffix("s")
        return f"{text} {unit}" if unit else f"time {text}"

    def timed(self, text: str) -> str:
        """A heading with the unit."""
        return f"{text} ({_own(self.labels.unit)})" if self.labels.unit else text

    @property
    def years(self) -> float | None:
        """The years in one unit of time, where that is known."""
        days = DAYS_IN.get(self.labels.unit.lower().removesuffix("s") + "s")
        return days and days / DAYS_IN["years"]

    def gap(self, number: int | None) -> str:
        """'To 2nd readmission (gap 2)'."""
        return f"To {ordinal(number)} {self.event} (gap {number})" if number else "All, pooled"

    @property
    def what_a_gap_is(self) -> str:
        return f"A gap is the time from {self.entry}, or from one {self.event}, to the next."

    def gap_meaning(self, number: int) -> str:
        if number == 1:
            return f"Gap 1 is the time from {self.entry} to the 1st {self.event}."
        ends = f"the {ordinal(number - 1)} {self.event} to the {ordinal(number)}"
        return f"Gap {number} is the time from {ends}."
