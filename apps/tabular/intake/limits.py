"""How large an input may be. A day of 10 million trades is about 1,000 MB of CSV."""

from django.utils.translation import gettext_lazy as _

from apps.tenants.errors import Refusal

MB = 1024 * 1024

FILE_BYTES = 2048 * MB
UNPACKED_BYTES = 2048 * MB
DOCUMENT_BYTES = 32 * MB  # JSON and XML, which are parsed into Python objects
WORKBOOK_BYTES = 1024 * MB  # unpacked
WORKBOOK_MEMORY = 1536 * MB
WORKBOOK_SECONDS = 300

BULK_ROWS = 20_000_000
ROWS = 3_000_000
COLUMNS = 500
CELLS = 400_000_000
FREE_CELLS = 20_000_000  # beyond these, a file has at most four cells for each of its bytes
DOCUMENT_VALUES = 2_000_000

ARCHIVE_MEMBERS = 5000
ARCHIVE_DEPTH = 2
DOCUMENT_DEPTH = 20

# Market data shrinks 5 to 40 times; a bomb shrinks a thousand times. Small files may shrink as they like.
PACKING_RATIO = 200
FREELY_PACKED_BYTES = 16 * MB


class TooLarge(Refusal):
    code = "too_large"


def too_large(limit: int) -> TooLarge:
    return TooLarge(_("The file is larger than the limit of %(limit)s MB. Split it."), limit=limit // MB)


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise too_large(limit)


def unpacking_allowance(packed: int, limit: int) -> int:
    return min(limit, max(FREELY_PACKED_BYTES, packed * PACKING_RATIO))


def too_much_unpacked(limit: int) -> TooLarge:
    return TooLarge(
        _("The file unpacks to more than the limit: %(limit)s MB, or %(ratio)s times its own size."),
        limit=limit // MB,
        ratio=PACKING_RATIO,
    )


def too_intricate() -> TooLarge:
    return TooLarge(_("The file is nested too deeply, or has too many parts."))


def check_shape(rows: int, columns: int, most_rows: int) -> None:
    if columns > COLUMNS:
        raise TooLarge(_("The file has more than the limit of %(limit)s columns."), limit=COLUMNS)
    limit = min(most_rows, CELLS // max(columns, 1))
    if rows > limit:
        raise TooLarge(_("The file has more than the limit of %(limit)s rows. Split it."), limit=limit)
