"""What a rule has to say against a list or a date."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Finding:
    code: str
    values: Mapping[str, object] = field(default_factory=dict)
    #: The security at fault, if it is one.
    ticker: str = ""
