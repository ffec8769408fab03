"""The settings of an analysis, as groups of a panel."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QButtonGroup, QRadioButton, QWidget

from core.base.errors import InputError
from core.records.options import APPROACH, RECOMMENDED, TERMS, Options
from core.records.setting import Setting, changed, settings_of
from gui.model import Model
from gui.widgets.basics import Choice, button
from gui.widgets.boxes import column
from gui.widgets.checklist import Checklist
from gui.widgets.form import Form
from gui.widgets.panel import Panel

EXTRA_TERMS = ("squares", "splines", "interactions")
NEED_CHANGE = ("previous_gap", "earlier_covariates", "earlier_treatment", "carry_over")
PUBLISHED = "As first published"
APPROACH_HELP = (
    "The recommended analysis has intervals that hold in small or strongly confounded studies. "
    "The other is the method as Liang and Cotton published it in 2019."
)


def approach(form: Form) -> Form:
    """The one switch between the two sets of settings."""
    holder, choices = QWidget(), {True: "Recommended", False: PUBLISHED}
    radios, group = {on: QRadioButton(text) for on, text in choices.items()}, QButtonGroup(form)
    column(*radios.values(), parent=holder, spacing=3)

    def choose(on: bool) -> None:
        chosen = form.model.get_as(form.part, Options).recommending(on)
        form.change(**{name: getattr(chosen, name) for name in ("recommended", *RECOMMENDED)})

    def show() -> None:
        options = form.model.get_as(form.part, Options)
        radios[options.recommended].setChecked(True)
        usual = options.recommending(options.recommended)
        own = any((getattr(usual, n) or None) != (getattr(options, n) or None) for n in RECOMMENDED)
        for on, radio in radios.items():
            radio.setText(choices[on] + ", with changes" * (own and on == options.recommended))

    for on, radio in radios.items():
        group.addButton(radio)
        radio.clicked.connect(partial(lambda on, _=False: choose(on), on))
    form.add("recommended", holder, show, "Analysis", APPROACH_HELP)
    return form


def add_options(
    panel: Panel, make: Callable[[], Form], offered: dict[str, Setting], shown: Collection[str] = ()
) -> None:
    """All but those `shown` elsewhere go under Advanced. `make` gives a form for each group."""
    forms: dict[str, Form] = {}
    for name, setting in offered.items():
        if setting.group != APPROACH and name not in (*EXTRA_TERMS, *shown):
            if setting.group not in forms:
                forms[setting.group] = make()
            forms[setting.group].setting(setting)
    if forms[TERMS].part == "options":
        _add_terms(forms[TERMS])
    for title, form in forms.items():
        panel.advanced(title, form)


def mark_advanced(panel: Panel, options: Options, more: dict[str, str] | None = None) -> None:
    published = {} if options.recommended else {"recommended": f"Analysis: {PUBLISHED.lower()}"}
    panel.mark_advanced(published | options.unusual() | (more or {}))


def _add_terms(form: Form) -> None:
    """Each list offers only the covariates that can take such a term."""
    model = form.model

    def show(ticks: Checklist, kind: str) -> None:
        options = model.project.options
        names = dict.fromkeys([*model.prepared.terms.get(kind, ()), *getattr(options, kind)])
        ticks.offer([(name, name) for name in names], getattr(options, kind))

    for kind in EXTRA_TERMS[:2]:
        ticks = Checklist(partial(lambda kind, values: form.change(**{kind: values}), kind))
        setting = form.describe(kind)
        form.add(kind, ticks, partial(show, ticks, kind), setting.label, setting.help)
    first, second = Choice[str]("First covariate"), Choice[str]("Second covariate")
    holder = QWidget()

    def offer(_: object = None) -> None:
        names = model.prepared.terms.get("interactions", [])
        for box in (first, second):
            own = [name for name in names if box is first or name != first.value]
            box.offer([(n, n) for n in own], box.value if box.value in own else next(iter(own), ""))
        add.setEnabled(len(names) > 1)

    def add_pair() -> None:
        pairs = (*model.project.options.interactions, (first.value, second.value))
        form.change(interactions=tuple({frozenset(pair): pair for pair in pairs}.values()))

    add = button("Add interaction", add_pair)
    first.activated.connect(offer)
    form.listed(
        form.describe("interactions"), lambda: map(" × ".join, model.project.options.interactions)
    )
    column(first, second, add, parent=holder, spacing=3)
    form.add("pair", holder, offer)


def subgroups(model: Model) -> Form:
    form = Form(model, "mapping")
    ticks = Checklist(lambda values: form.change(by=values))

    def show() -> None:
        mapping = model.project.mapping
        names = dict.fromkeys([*model.prepared.groups, *mapping.by])
        ticks.offer([(name, name) for name in names], mapping.by)

    hint = "By values at entry. To divide by a number such as age, first cut it into bands."
    form.add("by", ticks, show, "Show the effect within each level of", hint)
    return form


def rule_out(panel: Panel, model: Model) -> None:
    """Grey out what these data would refuse, with the reason."""
    prepared, options = model.prepared, model.project.options
    for name in ("replicates", "seed"):
        needed = options.variance == "bootstrap" or (
            name == "seed" and model.project.mapping.impute
        )
        panel.offer(name, needed or ("options", name) in model.mistyped)
    panel.control("fallback").setEnabled(options.weights == "balancing")
    if prepared.data is None:
        return
    from core.records.facts import Plan
    from core.weights.supported import check_for_design, check_supported

    unit = prepared.data.labels.unit
    for name in ("until", "horizon"):
        edit = panel.control(name)
        edit.setProperty("placeholderText", "From the data" + f"; or type {unit}" * bool(unit))
    for name in NEED_CHANGE:
        own = getattr(options, name) and not (options.recommended and name in RECOMMENDED)
        panel.offer(name, (prepared.varying and not prepared.data.on_study_time) or own)
    panel.offer("round_until", options.until is None)
    panel.offer("horizon", not prepared.data.on_study_time or options.horizon)
    censored = any(sum(gap.events) < sum(gap.entrants) for gap in prepared.counts[:-1])
    corrected = options.censoring != "none" and (censored or options.censoring != "auto")
    varying = prepared.varying and not prepared.few_switch
    plan = Plan(varying, "ipcw" if corrected else "none", ())
    for name in ("weights", "variance", "censoring"):
        reasons: dict[object, str] = {}
        for value in settings_of(Options)[name].choices:
            try:
                check_for_design(changed(Options(), **{name: value}), prepared.data)
                check_supported(
                    replace(options, carry_over=False, **{name: value}),
                    plan,
                    bool(prepared.data.arms),
                )
            except InputError as error:
                reasons |= {value: str(error)} if error.setting == name else {}
        box = panel.control(name)
        assert isinstance(box, Choice)
        box.rule_out(reasons)
