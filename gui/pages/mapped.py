"""What the Columns and Cohort pages share: the data as the mapping now gives them."""

from functools import partial

from core.base.findings import Finding, by_level
from core.base.wording import count, listing
from core.records.mapping import Mapping
from core.records.record import total
from core.report.content import Block, Paragraph, Remarks
from gui.pages.base import Page, Services


class MappedPage(Page):
    def __init__(self, services: Services, title: str, subtitle: str) -> None:
        super().__init__(services, title, subtitle)
        self.change = partial(self.model.edit, "mapping")
        self.content = self.view()

    @property
    def mapping(self) -> Mapping:
        return self.model.project.mapping

    def blocks(self) -> list[Block]:
        """What the page shows of a cohort."""
        raise NotImplementedError

    def concerns(self, finding: Finding) -> bool:
        return True

    def also_shown(self) -> list[object]:
        """What else the blocks depend on."""
        return []

    def show_content(self) -> None:
        prepared = self.model.prepared
        self.panel.setEnabled(prepared.combined is not None)
        self.next.setEnabled(prepared.data is not None)
        self.content.show_blocks([prepared, *self.also_shown()], self._everything)

    def _everything(self) -> list[Block]:
        data = self.model.prepared.data
        if data is None:
            waiting = "Counts and timelines appear here once this is settled."
            return [
                Paragraph(
                    waiting if self.model.project.source else "Open a file from the Start page.",
                    small=True,
                )
            ]
        from core.report.sections.design import study_sentence
        from core.report.sections.summary import coding
        from core.report.words import Words

        assert data.record is not None
        doubted = any(note.suspicion for note in data.notes)
        notes = tuple(filter(self.concerns, data.notes))
        words, grave = Words(data.labels), tuple(note for note in notes if note.grave)
        held = total(data.record.cohort)
        sizes = [count(held.subjects, "subject"), words.counted(held.events)]
        sizes += [count(held.deaths, "death")] * data.record.deaths_known
        names = listing((words.name(covariate.name) for covariate in data.covariates), 20)
        arms = (
            [data.arms.levels[k] for k in data.arms.compared]
            if data.arms
            else [data.labels.treated]
        )
        return [
            *[Remarks(by_level(grave))] * bool(grave),
            Paragraph(f"{study_sentence(data, words)} In all, {listing(sizes)}.", lead=not doubted),
            coding(data.labels, arms, self.model.prepared.made_from.mapping),
            Paragraph(f"Adjusted for {names or 'nothing'}.", small=True),
            *self.blocks(),
            Remarks(tuple(note for note in notes if not note.grave)),
        ]
