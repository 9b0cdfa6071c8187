"""Excel (.xlsx, .xls) and OpenDocument workbooks."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import limits
from apps.tabular.intake.formats import archives, spool
from apps.tabular.intake.formats.delimited import Delimited
from apps.tabular.intake.formats.sheet import Content, Sheet
from apps.tabular.intake.problems import printable
from apps.tenants.errors import Refusal

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
ZIPPED = b"PK\x03\x04"
CONVERTER = Path(__file__).with_name("workbook_process.py")
MOST_SHEETS = 200


def is_workbook(content: Content) -> bool:
    return content[:4] in (OLD_EXCEL, ZIPPED)


def _convert(folder: Path, most_bytes: int) -> list[str]:
    caps = (limits.WORKBOOK_MEMORY, limits.COLUMNS, most_bytes)
    try:
        done = subprocess.run(
            [sys.executable, "-P", CONVERTER, folder, *map(str, caps)],
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},  # each thread's buffers would count against the cap
            capture_output=True,
            timeout=limits.WORKBOOK_SECONDS,
            check=True,
        )
    except subprocess.SubprocessError:
        raise Refusal(_("The workbook is damaged, has a password, or is too large. Save it as CSV.")) from None
    return json.loads(done.stdout)


def read(content: Content) -> list[Sheet]:
    most_bytes = limits.unpacking_allowance(len(content), limits.WORKBOOK_BYTES)
    if content[:4] == ZIPPED:
        unpacked = sum(part.file_size for part in archives.open_zip(content).infolist())
        if unpacked > most_bytes:
            raise limits.too_much_unpacked(limits.WORKBOOK_BYTES)
    sheets: list[Sheet] = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "workbook").write_bytes(content)
        names = _convert(Path(folder), most_bytes)
        if len(names) > MOST_SHEETS:
            raise limits.TooLarge(_("The workbook has more than the limit of %(limit)s sheets."), limit=MOST_SHEETS)
        for place, name in enumerate(names):
            with Path(folder, str(place)).open("rb") as file:
                text = spool.mapped(file)
            sheets.append(
                Delimited(name=printable(name), format="Excel", content=text, separators=",", points_are_decimal=True)
            )
    return sheets
