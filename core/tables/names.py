"""What a column's name suggests. The patterns are matched against `words(name)`."""

import re

from core.reading.cells import fold
from core.records.forms import GAP_NUMBER

WHEN = r"( (date|dt|time|day|on))?"
ROLES = {
    "id": r"(.* )?(id|subject|patient|participant|person|pid|usubjid|patid|mrn)( (id|no|number))?",
    "gap": r"w|(.* )?(gap|gaptime|duration)( .*)?|(days|weeks|months|time) to .*",
    "start": r"(.* )?(t?start|from|begin)( .*)?|t0|time0",
    "stop": r"(.* )?(t?stop)( .*)?|to|end( date| time)?|(event|admission|relapse) (date|time|day)",
    "entry": r"(.* )?(entry|entered|enrol+(ment|ed)?|index|baseline date|randomi[sz](ed|"
    rf"ation)){WHEN}"
    r"|trtsdt|randdt|rfstdtc|(observation( period)?|registration|enrol+ment) start( date)?",
    "end": r"(.* )?(end|exit|last (seen|contact)|follow ?up|followed|futime)( .*)?|eosdt|rfendtc?",
    "resume": rf"(.* )?(discharged?|resumed?|ivstop){WHEN}|dis(ch)? ?(date|dt)|visit end date",
    "order": r"j|enum|(episode|order|spell|seq|sequence|visit|stay)( no| number)?|"
    r"(event|gap) (no|number)",
    "event": r"d|δ|(.* )?(delta|event|readmitted|relapsed?|recurrence|recurred)( flag| status)?|"
    r"status",
    "censored": r"(is )?(censored|cnsr)",
    "death": r"(is )?(death|died|dead|deceased|dthfl)( flag)?",
    "death_time": r"(death|died|dth) ?(date|dt|time|day|on)|(date|time|day) of death|dod|died|"
    r"death",
    "treatment": r"z|(.* )?(treat(ment|ed)?|trt|trt\d\d[pa]|tx|rx|arm|expos(ure|ed)|chemo\w*|"
    r"therapy|"
    r"drug|intervention|programme|program)( .*)?|group",
}
EVENT_TIME = (
    rf"((re)?admi(ssion|t|tted)|event|relapse|hospitali[sz]ation|onset){WHEN}|e?time|date|day|"
    r"astd[ty]|ivstart|(condition|visit) start date|adm(i|it)? ?(date|dt)|date of admission"
)
BIRTH = r"(date of )?birth( ?(date|datetime|day|dt))?|born( on)?|dob|brthdtc?"
# In tables of dated rows.
TEST = (
    r"(lab )?(test|analyte|assay|measure|measurement|observation|item|loinc|param|parameter|lbtest)"
    r"( ?(name|code|cd|concept id|source value))?|code|(test|item|lab) ?id"
)
DIAGNOSIS = r"(.* )?(diagnosis|diag|dx|icd\w*|condition|procedure|visit)( ?(code|concept id))?"
RESULT = r"(?!.* source )(.* )?(result|value|lbstresn|aval)( as number| num\w*)?"
CODED = r"\b(concept id|code)$"
UNIT = r"(.* )?(units?|uom)( (concept id|source value))?"
DRUG = (
    r"(drug|medication|medicine|product|substance|ingredient|atc|ndc|rxnorm|treatment)"
    r"( ?(name|code|cd|concept id|source value))?"
)
SUPPLY = r"(.* )?(supply|supplied|duration|days? ?sup\w*)( .*)?|(n |num |number of )?days"
STOPPED = r"(.* )?(end|stop|stopped|until)( (date|dt|on))?"
VAGUE_TIME = r"t|time|days|weeks|months|years"
IDENTIFIER = r"(^|[\W_])(id|mrn|ssn|uuid)($|[\W_\d])|^(pat|subj|row|rec|case)\w*(id|no|nr)$"
CENSORING = r"\b(cens|cnsr|zensiert)"
DEATH = (
    r"^(?!.*\b(family|father|mother|parent\w*|history|cause|risk)\b).*\b(death|died|dead|deceased|"
    r"dod|dth\w*|mortality)\b"
)
SURVIVAL = r"\b(vital|alive)\b"
DEATH_VALUE = r"death|dead|died|deceased"
# Known only once a gap is over.
AFTERWARDS = (
    r"(is )?(death|died|dead|deceased|dthfl|alive|vital status|censor\w*|cnsr|outcome|futime|"
    r"follow ?up|followed|survival)( (time|days?|months|years|flag|status))?|"
    r"(n|no|num|number|total)( of)? (events|readmissions|relapses|recurrences)"
)


def words(name: str) -> str:
    """'admissionDate_{j}' is 'admission date'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.replace(GAP_NUMBER, " "))
    return " ".join(re.sub(r"[\W_]+", " ", fold(spaced)).split())
