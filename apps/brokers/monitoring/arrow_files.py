"""Arrow files in storage. They only save work: whatever they hold can be made again from SQL."""

from contextlib import suppress

import pyarrow as pa

from apps.tenants.files import read_file, save_file

FORMAT = {b"svod-format": b"1"}


def save(table: pa.Table) -> str:
    table = table.replace_schema_metadata({**(table.schema.metadata or {}), **FORMAT})
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)
    return save_file("margin", ".arrow", sink.getvalue().to_pybytes())


def read(name: str) -> pa.Table | None:
    """None if the file has gone, or is in another release's format."""
    with suppress(FileNotFoundError, pa.ArrowInvalid):
        table = pa.ipc.open_file(pa.py_buffer(read_file(name))).read_all()
        if FORMAT.items() <= (table.schema.metadata or {}).items():
            return table
    return None
