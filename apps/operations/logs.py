"""Log records as JSON or text, each with the id of the request that it belongs to."""

import json
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

_context: ContextVar[Mapping[str, object]] = ContextVar("log context", default=MappingProxyType({}))
#: Whoever knows one of these addresses can take over an account.
SECRET_LINK = re.compile(r"(/invitation/|/password-reset/[\w-]+/)[\w-]+")


@contextmanager
def context(**fields: object) -> Iterator[None]:
    token = _context.set({**_context.get(), **fields})
    try:
        yield
    finally:
        _context.reset(token)


class Formatter(logging.Formatter):
    """A record's own fields are given as `extra={"fields": {...}}`."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        fields = {**_context.get(), **getattr(record, "fields", {})}
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self.as_json:
            entry = {"time": time, "level": record.levelname, "logger": record.name, "message": record.getMessage()}
            line = json.dumps({**entry, **fields, **({"exception": trace} if trace else {})}, default=str)
        else:
            words = [time, record.levelname, record.getMessage(), *(f"{k}={v}" for k, v in fields.items())]
            # Further lines are indented, so that no text of a user's can pass for a record.
            line = "\n    ".join(f"{' '.join(words)}\n{trace}".splitlines())
        return SECRET_LINK.sub(r"\1-", line)
