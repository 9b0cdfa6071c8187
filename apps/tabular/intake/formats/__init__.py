"""Bytes to sheets of text. The format is told by the content, never by the file's name."""

import re

from django.utils.translation import gettext_lazy as _

from apps.tabular.intake.formats import encodings, iss, json_tables, workbooks, xml_tables
from apps.tabular.intake.formats.delimited import Delimited
from apps.tabular.intake.formats.sheet import Content, Sheet
from apps.tenants.errors import Refusal

JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[\]{])')
# Finam's header, <TICKER>;<PER>, is not XML.
XML = re.compile(rb"\s*<(\?xml|!|(document|ValCurs|calendar)[\s>])")
WEB_PAGE = re.compile(rb"\s*<(!doctype html|html|table)[\s>]", re.IGNORECASE)


def sheets(content: Content, encoding: str = "") -> list[Sheet]:
    if workbooks.is_workbook(content):
        return workbooks.read(content)
    content, encoding = encodings.to_utf8(content, encoding)
    start = content[:4096]
    if len(content) == len(start) and not start.strip():
        raise Refusal(_("The file is empty."))
    if JSON.match(start):
        return json_tables.read(content)
    if WEB_PAGE.match(start):
        raise Refusal(_("This is a web page, not a table. Open it in a spreadsheet and save it as .xlsx or CSV."))
    if XML.match(start):
        return xml_tables.read(content)
    return iss.from_csv(content, encoding) or [Delimited(format="CSV", encoding=encoding, content=content)]
