"""A refused load's full list of bad cells, kept as Parquet."""

import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.problems import BadRows
from apps.tabular.reporting import ArrowRows, Column, Type
from apps.tenants.files import open_file, save_file
from apps.tenants.phrases import from_every_language, in_every_language

FORMAT = "1"
COLUMNS = (
    Column("file", _("File")),
    Column("row", _("Row"), Type.COUNT),
    Column("column", _("Column")),
    Column("value", _("Value as written")),
    Column("expected", _("Expected")),
)


def save(refusal: BadRows) -> str:
    faults = [[fault.file, fault.column, in_every_language(fault.expected)] for fault in refusal.faults]
    table = refusal.table.replace_schema_metadata({"svod.format": FORMAT, "svod.faults": json.dumps(faults)})
    pq.write_table(table, content := io.BytesIO())
    return save_file("bad-rows", ".parquet", content.getvalue())


def read(name: str) -> ArrowRows:
    """In the active language."""
    with open_file(name) as stored:
        table = pq.ParquetFile(stored).read()
    files, columns, expected = zip(*json.loads(table.schema.metadata[b"svod.faults"]), strict=True)
    words = {"file": files, "column": columns, "expected": [str(from_every_language(each)) for each in expected]}
    spread = {name: pa.array(texts).dictionary_encode().take(table["fault"]) for name, texts in words.items()}
    return ArrowRows(pa.table({"row": table["row"], "value": table["value"], **spread}))
