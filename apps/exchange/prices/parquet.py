"""Parquet files in the organisation's storage, each marked with the version of its format."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.parquet as pq
from django.utils.translation import gettext_lazy as _

from apps.tenants.errors import Refusal
from apps.tenants.files import open_file, save_file

FORMAT = 1
FORMAT_KEY = b"svod.format"
ROWS_IN_A_GROUP = 250_000


def encode(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.replace_schema_metadata({FORMAT_KEY: str(FORMAT)}),
        sink,
        row_group_size=ROWS_IN_A_GROUP,
        use_dictionary=[field.name for field in table.schema if pa.types.is_dictionary(field.type)],
        write_statistics=["ticker"],
        write_page_checksum=True,
    )
    return sink.getvalue().to_pybytes()


def save(folder: str, table: pa.Table) -> str:
    return save_file(folder, ".parquet", encode(table))


def require_format(name: str, found: int) -> None:
    if found != FORMAT:
        raise Refusal(_("The stored file %(name)s has a format that this release of Svod cannot read."), name=name)


def read(name: str, columns: Sequence[str] | None = None, tickers: Sequence[str] | None = None) -> pa.Table:
    """With `tickers`, groups of rows that cannot hold any of them are skipped; the rest are read whole."""
    with open_file(name) as stored:
        file = pq.ParquetFile(stored, page_checksum_verification=True)
        require_format(name, int(file.schema_arrow.metadata.get(FORMAT_KEY, 0)))
        groups = list(range(file.num_row_groups))
        if tickers is not None and len(groups) > 1:
            place = file.schema_arrow.get_field_index("ticker")
            ranges = (file.metadata.row_group(group).column(place).statistics for group in groups)
            groups = [
                group for group, held in enumerate(ranges) if any(held.min <= ticker <= held.max for ticker in tickers)
            ]
        return file.read_row_groups(groups, columns).replace_schema_metadata()
