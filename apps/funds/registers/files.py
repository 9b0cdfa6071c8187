"""A register as PDF and Excel. It is a legal form, so both are in Russian."""

from collections.abc import Iterable
from typing import Any

from django.utils import translation
from django.utils.translation import gettext_lazy as _

from apps.funds.registers import document as form
from apps.tenants.phrases import Text

BASIS = _("Drawn up under §§2.15-2.16 of the regulation approved by FSFM order 09-45/pz-n of 10 November 2009.")
SUPPORT = _("Supporting figures")


def _lines(pairs: Iterable[tuple[Text, Text]]) -> list[str]:
    return [f"{label}: {value}" for label, value in pairs]


@translation.override("ru")
def as_pdf(text: str) -> bytes:
    from apps.tabular.reporting import pdf  # reportlab is slow to import

    document = form.read(text)
    blocks: list[Any] = [BASIS, *_lines([*form.particulars(document), *form.totals(document)])]
    for section in form.sections(document):
        blocks += [pdf.Heading(section.title), pdf.Table(section.columns, section.rows)]
    for section in form.support(document):
        blocks += [pdf.Heading(f"{SUPPORT}: {str(section.title).lower()}"), pdf.Table(section.columns, section.rows)]
    blocks.append(f"SHA-256: {form.checksum(text)}")
    return pdf.document(document.title, blocks, landscape=True)


@translation.override("ru")
def as_xlsx(text: str) -> bytes:
    from apps.tabular.reporting.excel import Sheet, workbook  # openpyxl is slow to import

    document = form.read(text)
    rows, about = form.entry_rows(document), [*_lines(form.particulars(document)), f"SHA-256: {form.checksum(text)}"]
    return workbook(
        Sheet(_("Register"), form.LISTED, rows, [document.title, *about]),
        Sheet(SUPPORT, form.SUPPORT, rows, [document.title, *_lines(form.totals(document))]),
    )
