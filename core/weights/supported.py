"""Refusing options that cannot be combined, with the reason."""

from core.base.errors import InputError
from core.base.findings import fix
from core.cohort.data import Cohort
from core.records.facts import Plan
from core.records.options import Options
from core.records.setting import settings_of


def check_supported(options: Options, plan: Plan, several_arms: bool = False) -> None:
    def refuse(message: str, setting: str) -> None:
        raise InputError("unsupported", message, setting)

    if plan.varying and options.weights in ("overlap", "att"):
        refuse(
            "Overlap and ATT weights describe a population defined by one treatment decision, "
            "and here treatment changes between gaps. Use stabilised or balancing weights.",
            "weights",
        )
    if options.carry_over and not plan.varying:
        refuse(
            "Carry-over cannot be told apart from current treatment, because nobody changes "
            "treatment in the analysed gaps. Turn carry-over off.",
            "carry_over",
        )
    if options.variance == "estimated-weights" and plan.censoring != "none":
        refuse(
            "The estimated-weights variance covers the treatment models only, not the models for "
            "censoring. Use the bootstrap, which refits them all, or set censoring to none.",
            "variance",
        )
    if options.variance == "estimated-weights" and options.truncate:
        refuse(
            "The estimated-weights variance needs weights that vary smoothly with the model, and "
            "truncated weights do not. Use the bootstrap or the robust variance.",
            "variance",
        )
    if several_arms and options.weights == "att":
        refuse(
            "ATT weights describe one treated arm, so the comparisons of several arms would each "
            "be about different people. Use other weights, or choose two arms.",
            "weights",
        )
    if several_arms and options.variance == "estimated-weights":
        refuse(
            "The estimated-weights variance covers two arms only. Use the bootstrap, which refits "
            "the model for all arms.",
            "variance",
        )


def check_for_design(options: Options, data: Cohort) -> None:
    if not data.on_study_time:
        return
    for wrong, message, setting, usual in (
        (
            options.horizon is not None,
            "Under this design every gap is cut at one time since time zero, so none has a "
            "limit of its own. Set the time up to which events are counted instead.",
            "horizon",
            None,
        ),
        (
            options.censoring == "paper",
            "The published censoring weights go gap by gap, and this design's weights go by the "
            "time since time zero.",
            "censoring",
            None,
        ),
        (
            options.variance == "estimated-weights",
            "The estimated-weights variance covers one treatment model with one row a person, and "
            "not this design's weights. The bootstrap refits them all.",
            "variance",
            "bootstrap",
        ),
        (
            data.repeats and options.variance == "naive",
            "The naive variance would take a person's several entries for different people.",
            "variance",
            "robust",
        ),
        (
            data.repeats and options.weights in ("overlap", "unstabilized"),
            "Each start is compared with people like the starters, so the weights are ATT or "
            "balancing weights.",
            "weights",
            "att",
        ),
    ):
        if wrong:
            label = f"Use {settings_of(Options)[setting].choices[usual]}" if usual else "Clear it"
            raise InputError("unsupported", message, setting, fix(label, **{setting: usual}))
