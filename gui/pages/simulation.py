"""The Simulation page: three choices."""

from functools import partial

from gui.model import SIMULATIONS
from gui.pages.base import Page, Services
from gui.widgets.basics import button, label
from gui.widgets.boxes import column, framed, row, scrolling

QUESTIONS = {
    "Check": (
        "Can I trust this, on my data?",
        "Tries your settings on hundreds of cohorts like yours, in which the truth is known. It "
        "says how often they find an effect that is not there, and how often the interval is "
        "right.",
    ),
    "Planner": (
        "How many subjects do I need?",
        "From event rates, follow-up and the effect to detect, or from a pilot file. The answer is "
        "a sentence for a protocol.",
    ),
    "Paper": (
        "Does the method work?",
        "Reruns Liang and Cotton's tables beside their numbers, a registry in which treatment "
        "starts and stops, or a design of your own.",
    ),
}


class SimulationPage(Page):
    def __init__(self, services: Services) -> None:
        super().__init__(
            services, "Simulation", "How the analysis behaves when the truth is known."
        )
        cards = []
        for page, (question, answer) in QUESTIONS.items():
            go = button(SIMULATIONS[page], partial(self.bench.went_to.emit, page), "primary")
            cards.append(
                framed(column(label(question, "section"), label(answer), None, go), margin=16)
            )
        self.body.addWidget(scrolling(row(*cards, spacing=12)), 1)

    def blocked_by(self) -> None:
        return None

    def run(self) -> None:
        self.bench.said.emit("Choose one of the three first.")

    def result(self) -> None:
        return None
