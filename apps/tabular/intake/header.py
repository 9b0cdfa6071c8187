"""Finds the header among a sheet's first rows, and the column of each field."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.fields import Field, Moment
from apps.tabular.intake.formats.sheet import Head, Sheet
from apps.tabular.intake.kind import DAY_OF_TIMES, FileKind
from apps.tabular.intake.names import simplify
from apps.tabular.intake.options import Options
from apps.tenants.errors import Refusal
from apps.tenants.phrases import Text, lazily, phrase

FIGURE = re.compile(r"[-+]?\d[\d\s.,:/-]*")
PUBLISHED = 0  # the rank of a publisher's header


@dataclass
class Layout:
    """Where a sheet keeps a kind's fields."""

    sheet: Sheet
    head: Head
    start: int  # the first row of data, counted from 0; the header is the row above
    headers: list[str]  # empty strings if the sheet has no header
    columns: dict[str, list[int]] = field(default_factory=dict)  # several: the first that is filled in is read
    missing: list[Field] = field(default_factory=list)
    doubts: list[Text] = field(default_factory=list)

    @property
    def publisher(self) -> str:
        if self.sheet.publisher:
            return self.sheet.publisher
        headers = {header.strip().upper() for header in self.headers}
        if {"SECID", "BOARDID"} <= headers or {"SECID", "TRADEDATE"} <= headers:
            return "iss"
        return "finam" if {"<DATE>", "<TIME>"} <= headers else ""

    def title(self, column: int) -> str:
        return self.headers[column].strip()[:100] or str(column + 1)

    def insist(self) -> None:
        """Refuses a layout that lacks a required column, or could be read in two ways."""
        if self.doubts:
            raise Refusal(self.doubts[0])
        missing = lazily(lambda: ", ".join(map(_both_names, self.missing)))
        if self.missing and not any(self.headers):
            raise Refusal(
                _("No header was found, so these columns are missing: %(missing)s. Map them by number (--map)."),
                missing=missing,
            )
        if self.missing:
            raise Refusal(
                _("These columns are missing: %(missing)s. The header has: %(found)s. Rename or map them (--map)."),
                missing=missing,
                found=", ".join(self.title(column) for column, text in enumerate(self.headers[:40]) if text),
            )


def _both_names(declared: Field) -> str:
    label = str(declared.label)
    return declared.name if simplify(label) == simplify(declared.name) else f"{label} ({declared.name})"


def _map(layout: Layout, simple: list[str], options: Options) -> None:
    for name, wanted in options.mapping.items():
        if isinstance(wanted, int):
            found = [wanted - 1] if 0 < wanted <= len(simple) else []
        else:
            found = [column for column, header in enumerate(simple) if header and header == simplify(wanted)]
        if len(found) == 1:
            layout.columns[name] = found
        elif wanted != "":
            text = _(
                "The mapping takes %(field)s from the column “%(column)s”, but the file has no single such column."
            )
            layout.doubts.append(phrase(text, field=name, column=wanted))


def _recognise(layout: Layout, simple: list[str], kind: FileKind, options: Options) -> None:
    """The surest matches are made first, and a column serves one field."""
    claims: dict[tuple[int, str], list[int]] = {}
    for name, declared in kind.readable.items():
        for column, header in enumerate(simple):
            if header and header in declared.headers and name not in options.mapping:
                claims.setdefault((declared.headers[header], name), []).append(column)
    taken = {column for columns in layout.columns.values() for column in columns}
    for (rank, name), claimed in sorted(claims.items(), key=lambda claim: claim[0][0]):
        free = [column for column in claimed if column not in taken]
        if name in layout.columns or not free:
            continue
        if rank == PUBLISHED and len({simple[column] for column in free}) == len(free):
            order = [simplify(header) for header in kind.readable[name].published]
            free.sort(key=lambda column: order.index(simple[column]))
        elif len(free) > 1:
            text = _("It is ambiguous which column holds %(field)s: %(columns)s. Remove one, or map it (--map).")
            columns = ", ".join(f"“{layout.title(column)}” ({column + 1})" for column in free)
            layout.doubts.append(phrase(text, field=name, columns=columns))
        layout.columns[name] = free
        taken.update(free)


def _lay_out(sheet: Sheet, head: Head, start: int, headers: list[str], kind: FileKind, options: Options) -> Layout:
    layout = Layout(sheet, head, start, headers)
    simple = [simplify(header) for header in headers]
    _map(layout, simple, options)
    _recognise(layout, simple, kind, options)
    found = layout.columns
    for declared in kind.fields:
        # A lone date column may hold the times too.
        if isinstance(declared, Moment) and kind.readable["date"] is DAY_OF_TIMES and "date" in found:
            found.setdefault(declared.name, found["date"])
            if found[declared.name] is found["date"]:
                del found["date"]
    given = {*found, *(name for name in ("date", "ticker") if getattr(options, name))}
    layout.missing = [
        declared for declared in kind.fields if declared.required and not given & {declared.name, declared.unless}
    ]
    return layout


def _is_data(row: Sequence[str]) -> bool:
    return any(FIGURE.fullmatch(cell.strip()) for cell in row)


def _guess(sheet: Sheet, heads: list[Head], kind: FileKind, options: Options) -> Layout:
    """With no known header, the table starts at the first row that is as wide as most."""

    def usual_width(head: Head) -> tuple[int, int]:
        widths = Counter(len(row) for row in head.rows if len(row) > 1 and any(row))
        return max(((count, width) for width, count in widths.items()), default=(0, 1))

    head = max(heads, key=usual_width)
    width = usual_width(head)[1]
    wide = (place for place, row in enumerate(head.rows) if len(row) >= width and 2 * sum(map(bool, row)) > width - 1)
    place = next(wide, 0)
    row = head.rows[place] if head.rows else []
    if _is_data(row):
        return _lay_out(sheet, head, place, [""] * width, kind, options)
    return _lay_out(sheet, head, place + 1, row, kind, options)


def _merit(layout: Layout) -> tuple[int, int]:
    return -len(layout.missing), len(layout.columns)


def _fits(layout: Layout, kind: FileKind) -> bool:
    """One word that happens to be a header does not make a sheet of notes a table."""
    has_rows = any(map(any, layout.head.rows[layout.start :]))
    return has_rows and not layout.missing and len(layout.columns) >= min(2, len(kind.fields))


def find(sheet: Sheet, kind: FileKind, options: Options) -> Layout:
    """The row, under whichever separator, that names the most fields."""
    known = {header for declared in kind.readable.values() for header in declared.headers}
    known |= {simplify(wanted) for wanted in options.mapping.values() if isinstance(wanted, str)}
    known.discard("")
    heads = sheet.heads()
    layouts = []
    for head in heads:
        for place, row in enumerate(head.rows[: sheet.header_within]):
            if any(simplify(cell) in known for cell in row):
                layout = _lay_out(sheet, head, place + 1, row, kind, options)
                if not _is_data(row) or not (layout.missing or options.mapping):
                    layouts.append(layout)
                    if not layout.missing and len(layout.columns) > 1:
                        break
    return max([*layouts, _guess(sheet, heads, kind, options)], key=_merit)


def choose(sheets: Sequence[Sheet], kind: FileKind, options: Options) -> Layout:
    """The one sheet of a workbook, or the first block of a publisher's document, that has the kind's columns."""
    if unknown := set(options.mapping) - set(kind.readable):
        raise Refusal(
            _("The mapping names %(unknown)s, but the fields are: %(fields)s."),
            unknown=", ".join(sorted(unknown)),
            fields=", ".join(kind.readable),
        )
    if options.sheet and any(sheet.name for sheet in sheets):
        names = ", ".join(sheet.name for sheet in sheets)
        sheets = [sheet for sheet in sheets if sheet.name.casefold() == options.sheet.casefold()]
        if not sheets:
            raise Refusal(_("There is no sheet “%(sheet)s”; there are: %(names)s."), sheet=options.sheet, names=names)
    if not sheets:
        raise Refusal(_("The file has no table."))
    layouts = [find(sheet, kind, options) for sheet in sheets]
    fitting = [layout for layout in layouts if _fits(layout, kind)]
    if len(fitting) > 1 and not fitting[0].sheet.publisher:
        text = _("It is ambiguous which sheet to read: %(names)s. Choose one (--sheet).")
        fitting[0].doubts.append(phrase(text, names=", ".join(layout.sheet.name for layout in fitting)))
    return fitting[0] if fitting else max(layouts, key=_merit)
