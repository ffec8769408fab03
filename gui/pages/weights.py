"""The Weights page."""

from core.records.diagnostics import PairDiagnostics
from core.report.content import Block, Paragraph, Remarks
from core.report.words import Words
from gui.pages.analysis import AnalysisPage
from gui.pages.base import Services


class WeightsPage(AnalysisPage):
    def __init__(self, services: Services) -> None:
        super().__init__(
            services,
            "Weights",
            "Weights make the arms comparable. Look for overlap, and for a few subjects carrying "
            "too much.",
        )
        self.add_next("balance", lambda: self.bench.went_to.emit("Balance"))
        self.add_options(["weights"])
        self.content = self.view()
        self.lay_out(self.pair, self.content, above=self.tabs)

    def show_pair(self, diagnostics: PairDiagnostics | None) -> None:
        gaps, findings, shown = {}, self.findings("Weights"), self.shown()
        if diagnostics:
            from core.report.sections.over_time import leaving_model, leaving_section
            from core.report.sections.weights import OVER_TIME, weighed, weights_section

            gaps = weighed(diagnostics)
        self.tabs.offer(list(gaps))
        chosen = {name: gap for name, gap in gaps.items() if name == self.tabs.chosen}

        def blocks() -> list[Block]:
            grave, notes = (tuple(f for f in findings if f.grave is kind) for kind in (True, False))
            section = []
            if shown and diagnostics:
                section = weights_section(
                    diagnostics, shown.facts.options, chosen, identifiers=True
                )
                section[:0] = (
                    Paragraph(Words(diagnostics.labels).gap_meaning(gap.event), small=True)
                    for gap in chosen.values()
                    if gap.event and not diagnostics.over_time
                )
                if OVER_TIME in chosen:
                    section = [*leaving_section(diagnostics), *leaving_model(diagnostics), *section]
            return [*[Remarks(grave)] * bool(grave), *section, *[Remarks(notes)] * bool(notes)]

        self.content.show_blocks([shown, diagnostics, self.tabs.chosen], blocks)
