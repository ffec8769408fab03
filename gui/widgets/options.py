"""The advanced options of an analysis, each with a line of help."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from core.errors import InputError
from core.options import Options
from gui.widgets.basics import (
    Choice,
    Disclosure,
    button,
    clear,
    column,
    framed,
    label,
    removable,
    row,
)
from gui.widgets.form import NUMBER, PAIR, WHOLE, Form, optional

TERM_KINDS = {"squares": "Square of", "splines": "Spline of", "interactions": "Interaction of"}


class Advanced(Disclosure):
    """`covariates` gives the names on offer for extra terms; a simulation passes None."""

    def __init__(
        self,
        title: str,
        current: Callable[[], Options],
        change: Callable[..., None],
        covariates: Callable[[], list[str]] | None,
    ) -> None:
        self.form = form = Form(current, change, columns=3)
        self.terms = Terms(current, change, covariates) if covariates else None
        content = column(form)
        if self.terms:
            content.addWidget(self.terms)
        super().__init__(title, framed(content))
        self._current = current
        form.choice(
            "weights",
            "Treatment weights",
            [
                ("Stabilised", "stabilized"),
                ("Unstabilised", "unstabilized"),
                ("Balancing", "balancing"),
                ("Overlap", "overlap"),
                ("ATT (the treated)", "att"),
            ],
            "Balancing weights match covariate means and tame heavy tails.",
        )
        form.choice(
            "censoring",
            "Censoring",
            [
                ("Correct where there is any", "auto"),
                ("Correct (IPCW)", "ipcw"),
                ("Do not correct", "none"),
                ("As printed in the paper", "paper"),
            ],
            "The correction weights for reaching a gap and staying in follow-up.",
        )
        form.choice(
            "variance",
            "Variance",
            [
                ("Robust", "robust"),
                ("Naive", "naive"),
                ("Estimated weights", "estimated-weights"),
                ("Bootstrap", "bootstrap"),
            ],
            "The last two allow for the weights having been estimated.",
        )
        form.text(
            "truncate",
            "Truncate at percentiles",
            optional(PAIR),
            "Such as 1, 99. Less variance, some bias.",
            "No truncation",
        )
        form.text(
            "horizon",
            "Horizon",
            optional(NUMBER),
            "Estimates cover gap time up to here.",
            "From the data",
        )
        form.text(
            "replicates", "Bootstrap replicates", WHOLE, "More give a steadier standard error."
        )
        ties = [("Efron", "efron"), ("Breslow", "breslow")]
        form.choice("ties", "Tied times", ties, "Efron's method is R's default and the more exact.")
        if covariates:
            form.text(
                "events",
                "Gaps to analyse",
                optional(WHOLE),
                "By default, while each arm has 5 events.",
                "From the data",
            )
            form.text("seed", "Bootstrap seed", WHOLE, "The same seed gives the same numbers.")
            form.flag(
                "common_baseline", "Common baseline", "Pool the gaps with one baseline hazard."
            )
            form.flag(
                "earlier_covariates",
                "Add X(j−1)",
                "Model treatment on the previous gap's covariates too.",
            )
            form.flag(
                "earlier_treatment", "Add Z(j−2)", "Model treatment on that of two gaps before too."
            )
        form.flag("carry_over", "Carry-over", "Let the previous gap's treatment affect this gap.")
        self._bootstrap_only = ("replicates", "seed") if covariates else ("replicates",)

    def refresh(self, problem: InputError | None) -> bool:
        placed = self.form.refresh(problem)
        if self.terms:
            placed |= self.terms.refresh(problem)
        for setting in self._bootstrap_only:
            named = problem is not None and problem.setting == setting
            self.form.control(setting).setEnabled(named or self._current().variance == "bootstrap")
        if placed:
            self.set_open(True)
        return placed


class Terms(QWidget):
    """Squares, splines and interactions, picked from lists."""

    def __init__(
        self,
        current: Callable[[], Options],
        change: Callable[..., None],
        covariates: Callable[[], list[str]],
    ) -> None:
        super().__init__()
        self._current, self._change, self._covariates = current, change, covariates
        self.kind, self.first, self.second = map(
            Choice, ("Kind of term", "Covariate", "Second covariate")
        )
        self.kind.offer([(text, kind) for kind, text in TERM_KINDS.items()], "squares")
        self.kind.activated.connect(lambda: self.refresh(None))
        self.add = button("Add term", self._add)
        self._list, self._problem = column(spacing=0), label(look="problem")
        column(
            label("Extra terms of the treatment model"),
            row(self.kind, self.first, self.second, self.add),
            self._list,
            self._problem,
            label(
                "They let a covariate act on treatment in a curve, or together with another.",
                "muted",
            ),
            parent=self,
            spacing=3,
        )

    def _add(self) -> None:
        kind = str(self.kind.value)
        term = (self.first.value, self.second.value) if kind == "interactions" else self.first.value
        self._change(**{kind: tuple(dict.fromkeys([*getattr(self._current(), kind), term]))})

    def _remove(self, kind: str, term: Any) -> None:
        self._change(
            **{kind: tuple(other for other in getattr(self._current(), kind) if other != term)}
        )

    def refresh(self, problem: InputError | None) -> bool:
        names = self._covariates()
        for box in (self.first, self.second):
            chosen = box.value if box.value in names else next(iter(names), "")
            box.offer([(name, name) for name in names], chosen)
        self.second.setEnabled(self.kind.value == "interactions")
        self.add.setEnabled(bool(names))
        clear(self._list)
        for kind, words in TERM_KINDS.items():
            for term in getattr(self._current(), kind):
                text = f"{words} {term if isinstance(term, str) else ' and '.join(term)}"
                self._list.addWidget(removable(text, "Remove", partial(self._remove, kind, term)))
        here = problem is not None and problem.setting in TERM_KINDS
        self._problem.setText(str(problem) if here else "")
        self._problem.setVisible(here)
        return here
