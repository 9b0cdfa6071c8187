"""Each declared kind's example, as people save it, must read as the clean example does."""

import csv
import io
from datetime import date, datetime
from decimal import Decimal

import pytest
from django.utils import translation

from apps.tabular.intake import Options, reading, templates
from apps.tabular.intake.formats.archives import Source
from apps.tabular.intake.kind import KINDS
from tests.tabular.intake.helpers import MOSCOW


def in_russian(field, value):
    if isinstance(value, bool):
        return "Да" if value else "нет"
    if isinstance(value, int | Decimal):
        return f"{Decimal(value):,f}".replace(",", "\xa0").replace(".", ",")
    if isinstance(value, date):
        return value.strftime("%d.%m.%Y %H:%M:%S,%f" if isinstance(value, datetime) else "%d.%m.%Y")
    if value is not None and hasattr(field, "choices"):
        return str(field.choices[value]).upper()
    return f"{value or ''} "


def saved_in_russian(kind, rows, separator, encoding):
    fields = kind.shown_fields[::-1]
    writer = csv.writer(text := io.StringIO(), delimiter=separator)
    writer.writerows([[kind.title], [], [str(field.label).upper() for field in fields]])
    writer.writerows([in_russian(field, row[field.name]) for field in fields] for row in rows)
    writer.writerow([""] * len(fields))
    return text.getvalue().encode(encoding)


SAVED = {
    "template.csv": lambda kind, rows: templates.template(kind, "csv", MOSCOW),
    "template.xlsx": lambda kind, rows: templates.template(kind, "xlsx", MOSCOW),
    "cp1251.csv": lambda kind, rows: saved_in_russian(kind, rows, ";", "cp1251"),
    "unicode.txt": lambda kind, rows: saved_in_russian(kind, rows, "\t", "utf-16"),
}


@pytest.mark.parametrize("name", KINDS)
def test_it_reads_as_its_example(broker, name):
    kind = KINDS[name]
    example = reading.from_rows(kind, name, kind.example, Options(), MOSCOW)
    assert len(example) and not example.faults and not example.remarks
    for how, save in SAVED.items():
        with translation.override("ru"):
            content = save(kind, example.rows)
        [batch] = reading.batches(kind, Source(how, content), Options(), MOSCOW)
        batch.raise_refusals()
        assert (batch.rows, batch.remarks) == (example.rows, []), how
