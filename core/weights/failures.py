"""Why a treatment model gives no weights, and what it had to drop."""

from dataclasses import replace

from core.base.arrays import Ints
from core.base.errors import NotEstimableError
from core.base.findings import Finding, fix
from core.base.wording import count, listing, quoted
from core.estimation.scaling import Scaled
from core.weights.terms import Term, owners

# Beyond this share of entrants with no counterpart, the arms are different populations.
TOLERATED_SEPARATION = 0.05
MERGE_OR_REMOVE = (
    "Merge its rare categories, remove it, or restrict the study to where both arms occur."
)
ONE_ARM = Finding(
    "not-estimable",
    "error",
    "Gap 1 is not estimable: everybody starts in the same arm.",
    "Check the treatment column and its treated value.",
    pages=("Balance",),
)


class NoWeightsError(NotEstimableError):
    def __init__(self, finding: Finding) -> None:
        super().__init__(finding.message)
        self.finding = finding


def _model_name(index: int | None) -> str:
    return (
        "the model for changing treatment"
        if index is None
        else f"the treatment model of gap {index + 1}"
    )


def not_converged(index: int | None) -> NoWeightsError:
    message = f"No weights: {_model_name(index)} did not converge."
    return NoWeightsError(
        Finding("no-convergence", "error", message, "Use fewer or simpler covariates.")
    )


def check_fit(
    scaled: Scaled,
    separating: Ints,
    separated: int,
    terms: list[Term],
    index: int | None,
    findings: list[Finding],
    among: int | None = None,
) -> None:
    """Say which terms were dropped, and refuse arms that are different populations.

    The `separated` are counted `among` so many, if not among all.
    """
    model, rows = _model_name(index), among or scaled.x.shape[1]
    used = {terms[kept].name for kept in scaled.kept}
    for code, dropped, why in (
        ("constant-covariate", scaled.constant, "the same for every subject"),
        ("collinear-covariate", scaled.collinear, "determined by the other terms"),
    ):
        names = [terms[i].name for i in dropped if not terms[i].history]
        if names := [name for name in names if name not in used]:
            message = f"Dropped from {model}, being {why}: {listing(map(quoted, names))}."
            findings.append(Finding(code, "note", message))
    if separated:
        message = (
            f"Separation in {model}: treatment is predicted perfectly by "
            f"{owners(terms, separating)} for {count(separated, 'subject')} of {rows:,}, who have "
            "no counterpart in the other arm."
        )
        found = Finding("separation", "warning", message, MERGE_OR_REMOVE, pages=("Balance",))
        if separated > TOLERATED_SEPARATION * rows:
            message += " No weights can make the arms comparable."
            raise NoWeightsError(replace(found, level="error", message=message))
        findings.append(found)


def cannot_balance(index: int) -> NoWeightsError:
    return NoWeightsError(
        Finding(
            "balance-impossible",
            "error",
            f"No balancing weights exist in gap {index + 1}: one arm lacks the kinds of subject "
            "needed to match everybody's means.",
            "Use stabilised weights, or fewer terms.",
            fixes=fix("Use stabilised weights", weights="stabilized")
            + fix("Use them only where needed", fallback=""),
        )
    )
