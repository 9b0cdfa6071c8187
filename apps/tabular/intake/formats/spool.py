"""Large contents live in files and are mapped, so that holding them costs no memory."""

import mmap
import os
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

from apps.tabular.intake.formats.sheet import Content
from apps.tabular.intake.limits import MB


def mapped(file: IO[bytes]) -> Content:
    file.flush()
    if os.fstat(file.fileno()).st_size > MB:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    file.seek(0)
    return file.read()


def gathered(parts: Iterable[bytes]) -> Content:
    with tempfile.TemporaryFile() as file:
        file.writelines(parts)
        return mapped(file)


def pieces(content: Content, start: int = 0) -> Iterator[bytes]:
    return (content[place : place + MB] for place in range(start, len(content), MB))


def release(content: Content) -> None:
    """Gives back the pages that reading has touched."""
    if isinstance(content, mmap.mmap):
        content.madvise(mmap.MADV_DONTNEED)
