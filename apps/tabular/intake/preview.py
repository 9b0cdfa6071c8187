"""What was understood of an upload, before anything is stored."""

from dataclasses import dataclass

from apps.tabular.intake import limits, loading, reading, uploads
from apps.tabular.intake.batch import Batch
from apps.tabular.intake.formats import workbooks
from apps.tabular.intake.formats.delimited import Delimited
from apps.tabular.intake.header import Layout
from apps.tabular.intake.kind import KINDS
from apps.tabular.intake.options import Options
from apps.tabular.models import Load
from apps.tenants.actors import Actor
from apps.tenants.errors import Refusal

# A page must answer in moments, so it reads only this much; the worker reads it all.
TEXT_READ = 4 * limits.MB
LARGEST_WORKBOOK = 5 * limits.MB


@dataclass
class Preview:
    """Of the first file only, and perhaps only of its beginning."""

    name: str = ""
    layout: Layout | None = None
    batch: Batch | None = None
    refusal: Refusal | None = None
    is_partial: bool = False
    rows_read: int = 0


def _shorten(layout: Layout) -> bool:
    sheet = layout.sheet
    if not isinstance(sheet, Delimited) or len(sheet.content) <= TEXT_READ:
        return False
    start = sheet.content[:TEXT_READ]
    lines = start[: max(start.rfind(b"\n"), start.rfind(b"\r")) + 1]
    if lines.count(b'"') % 2:  # the cut fell inside a quoted cell
        lines = lines[: lines.rfind(b"\n", 0, lines.rfind(b'"')) + 1]
    sheet.content = lines
    return True


def look_at(actor: Actor, load: Load) -> Preview:
    kind, options = KINDS[load.kind], Options(**load.options)
    first, *others = load.files.all()
    preview = Preview(first.name)
    try:
        source = uploads.source_of(first)
        if (
            workbooks.is_workbook(source.content)
            and first.size > LARGEST_WORKBOOK
            and first.name[-4:].lower() != ".zip"
        ):
            preview.is_partial = True
            return preview
        preview.name, preview.layout = next(reading.layouts(kind, source, options))
        preview.is_partial = _shorten(preview.layout) or bool(others) or preview.name != first.name
        preview.batch = reading.typed(preview.name, preview.layout, kind, options, loading.zone_of(actor))
        preview.rows_read = len(preview.batch)
        reading.check(actor, kind, preview.batch)
        preview.batch.raise_refusals()
        if not (preview.rows_read or preview.is_partial or kind.may_be_empty):
            raise loading.no_rows(load)
    except Refusal as refusal:
        preview.refusal = refusal
    return preview
