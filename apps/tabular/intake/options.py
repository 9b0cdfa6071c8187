"""What a user may say about a file that the file does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from django.utils.translation import gettext_lazy as _

DECIMAL_MARKS = {"point": _("Point: 1,234.5"), "comma": _("Comma: 1 234,5")}
DATE_ORDERS = {"dmy": _("Day first: 31/12/2024"), "mdy": _("Month first: 12/31/2024")}
ENCODINGS = ("utf-8", "cp1251", "cp866", "koi8-r", "mac-cyrillic", "cp1252", "utf-16", "gbk", "cp949")


@dataclass(frozen=True)
class Options:
    """Plain values only, so that a load can keep them as JSON. Empty means "work it out"."""

    date: str = ""
    ticker: str = ""
    # A field's column, by its header or by its number from 1. An empty header leaves the field unread.
    mapping: Mapping[str, str | int] = field(default_factory=dict)
    sheet: str = ""
    encoding: str = ""
    decimal_mark: str = ""
    date_order: str = ""
