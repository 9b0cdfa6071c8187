"""The rules' dataclasses as stored text, marked with the version of its format."""

from typing import Any, TypeVar

import msgspec

FORMAT = 1
T = TypeVar("T")


class _Envelope(msgspec.Struct):
    format: int
    content: msgspec.Raw


def dump(content: Any) -> str:
    return msgspec.json.encode({"format": FORMAT, "content": content}).decode()


def load(text: str | bytes, shape: type[T]) -> T:
    envelope = msgspec.json.decode(text, type=_Envelope)
    if envelope.format != FORMAT:
        raise ValueError(f"Stored in format {envelope.format}, which this version cannot read.")
    return msgspec.json.decode(envelope.content, type=shape)
