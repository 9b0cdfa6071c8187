"""The XML of three publishers: ISS, the Bank of Russia's rates, and the production calendar."""

import io
import re
from datetime import date, timedelta
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import limits
from apps.tabular.intake.formats import iss
from apps.tabular.intake.formats.json_tables import records
from apps.tabular.intake.formats.sheet import Content, Records, Sheet
from apps.tabular.intake.values.dates import YEARS
from apps.tenants.errors import Refusal

MOST_ELEMENTS = 500_000
DECLARATION = re.compile(r"\A\s*(<\?xml[^>]*>)?")
# xmlcalendar.ru: a day off, a shortened working day, a working Saturday or Sunday.
WORKING = {"1": "no", "2": "yes", "3": "yes"}


def _parse(content: Content) -> Element:
    limits.check_size(len(content), limits.DOCUMENT_BYTES)
    text = DECLARATION.sub("", content[:].decode(), count=1)  # it names an encoding that the text no longer has
    if text.count("=") > limits.DOCUMENT_VALUES:
        raise limits.too_intricate()
    depth = 0
    try:
        events = ElementTree.iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True)
        for count, (event, element) in enumerate(events):  # noqa: B007
            depth += 1 if event == "start" else -1
            if depth > limits.DOCUMENT_DEPTH or count > 2 * MOST_ELEMENTS:
                raise limits.too_intricate()
    except DefusedXmlException:
        raise Refusal(_("XML with a document type or entities is not read.")) from None
    except ParseError as error:
        line, place = error.position
        raise Refusal(_("The XML is broken at line %(line)s, position %(place)s."), line=line, place=place) from None
    return element


def _rates(root: Element) -> Records:
    rows = [
        {"Date": root.get("Date"), **{name: rate.findtext(name) for name in ("CharCode", "Nominal", "Value")}}
        for rate in root.iter("Valute")
    ]
    if not rows:
        reply = " ".join("".join(root.itertext()).split())[:200]
        raise Refusal(_("The Bank of Russia's reply has no rates. It says: “%(reply)s”."), reply=reply)
    sheet = records(rows, format="XML")
    sheet.publisher = "cbr"
    return sheet


def _calendar(root: Element) -> Records:
    """The file lists exceptions to the five-day week. The other days are spelled out, so that it settles its year."""
    year = root.get("year", "").strip()
    if year not in map(str, YEARS):
        raise Refusal(_("The calendar's year is “%(year)s”, which is not a year."), year=year[:20])
    rows = [
        {"date": f"{year}.{day.get('d', '').strip()}", "working": WORKING.get(day.get("t", ""), f"t={day.get('t')}")}
        for day in root.iter("day")
    ]
    if rows:
        listed = {row["date"] for row in rows}
        days = (date(int(year), 1, 1) + timedelta(count) for count in range(366))
        rows += [
            {"date": f"{day:%Y.%m.%d}", "working": "yes" if day.weekday() < 5 else "no"}
            for day in days
            if day.year == int(year) and f"{day:%Y.%m.%d}" not in listed
        ]
    sheet = records(rows, format="XML")
    sheet.publisher = "calendar"
    return sheet


def read(content: Content) -> list[Sheet]:
    root = _parse(content)
    if root.tag == "ValCurs":
        return [_rates(root)]
    if root.tag == "calendar":
        return [_calendar(root)]
    if root.tag == "document":
        blocks = root.findall("data")[: iss.MOST_BLOCKS]
        return iss.from_records(
            [records([row.attrib for row in data.iter("row")], data.get("id", ""), "XML") for data in blocks]
        )
    raise Refusal(
        _("This XML is not from ISS, the Bank of Russia or the production calendar. Save it as CSV or .xlsx.")
    )
