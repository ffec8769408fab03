"""The rules for untidy prescriptions, in the words of the notes and the Methods alike."""

USUAL_LAPSE, USUAL_SUPPLY, LONGEST_SUPPLY = 30.0, 30, 366  # days
# Each as it reads for prescriptions, then for rows that state the treatment.
RULES = {
    "other-drugs": ("Prescriptions of other drugs were passed over", ""),
    "unnamed-drugs": (
        "Prescriptions that name no drug were passed over",
        "Rows that state no treatment were passed over",
    ),
    "overlaps": (
        "A prescription before the last one ran out added no leftover days to its own",
        "",
    ),
    "repeats": ("Of repeats on one day, the longest counted", ""),
    "odd-supplies": (
        f"A supply that was missing, not above zero or over {LONGEST_SUPPLY} days was taken to be "
        f"the subject's last usable one, or else {USUAL_SUPPLY} days",
        "",
    ),
    "reversed": (
        "A prescription that stopped before it began was taken to be as long as the subject's "
        f"last usable one, or else {USUAL_SUPPLY} days",
        "",
    ),
    "open-prescriptions": ("A prescription with no stop date was taken to go on", ""),
    "both-drugs": (
        "Both drugs on one day put the subject in neither arm",
        "Rows that disagree on one day left the treatment unknown until the next",
    ),
    "after-death": (
        "Prescriptions dated after death covered no follow-up",
        "Rows dated after death played no part",
    ),
}


BY_DATE = " (by date)"  # ends the name of treatment by date, where a column has its name
