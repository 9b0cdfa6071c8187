"""gzip, zip and tar, unpacked to temporary files within the limits. Members' names are never used as paths."""

import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO

import pyarrow as pa
from django.utils.translation import gettext_lazy as _

from apps.tabular.intake import limits
from apps.tabular.intake.formats import spool
from apps.tabular.intake.formats.sheet import Content
from apps.tabular.intake.problems import printable
from apps.tenants.errors import Refusal

DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    OverflowError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    pa.ArrowException,
)
DIRECTORY_ENTRY = b"PK\x01\x02"
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
OTHER_PACKERS = (b"Rar!\x1a", b"7z\xbc\xaf", b"\xfd7zXZ", b"BZh91AY", b"\x28\xb5\x2f\xfd")
DOCUMENTS = {".md", ".pdf", ".doc", ".docx", ".sig", ".p7s"}  # may travel with the data


@dataclass(frozen=True)
class Source:
    """A file, by the name that its user knows."""

    name: str
    content: Content


@dataclass
class _Allowance:
    """Shared by all levels of one archive."""

    size: int
    members: int

    def take_member(self) -> None:
        self.members -= 1
        if self.members < 0:
            raise _too_many_members()

    def read(self, stream: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
        while part := stream.read(limits.MB):
            self.size -= len(part)
            if self.size < 0:
                raise limits.too_much_unpacked(limits.UNPACKED_BYTES)
            yield part


def _too_many_members() -> Refusal:
    return limits.TooLarge(_("The archive has more than the limit of %(limit)s files."), limit=limits.ARCHIVE_MEMBERS)


def open_zip(content: Content) -> zipfile.ZipFile:
    """Counts the directory's entries first, since opening makes an object of each."""
    place = -1
    for _entry in range(limits.ARCHIVE_MEMBERS + 1):
        if (place := content.find(DIRECTORY_ENTRY, place + 1)) < 0:
            return zipfile.ZipFile(pa.BufferReader(content), metadata_encoding="cp866")
    raise _too_many_members()


def _is_data(name: str) -> bool:
    path = PurePosixPath(name)
    litter = path.name.startswith((".", "~$")) or "__MACOSX" in path.parts or path.name == "Thumbs.db"
    return not litter and path.suffix.lower() not in DOCUMENTS and path.stem.lower() != "readme"


def _zip_members(archive: zipfile.ZipFile, allowance: _Allowance) -> Iterator[tuple[str, Content]]:
    if sum(member.file_size for member in archive.infolist()) > allowance.size:
        raise limits.too_much_unpacked(limits.UNPACKED_BYTES)
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        allowance.take_member()
        if member.flag_bits & 1:
            raise Refusal(_("The archive has a password. Unpack it first."))
        # Python unpacks the other methods with no bound on memory.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Refusal(_("This kind of archive is not read. Use .zip, .gz or .tar.gz."))
        if not member.filename.endswith("/") and _is_data(member.filename):
            yield member.filename, spool.gathered(allowance.read(archive.open(member)))


class _InPieces(io.BufferedReader):
    """`tarfile` reads a member's long name whole, however long its header says that it is."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or not 0 <= size <= 2 * limits.MB:
            raise tarfile.ReadError
        return super().read(size)


def _tar_members(content: Content, allowance: _Allowance) -> Iterator[tuple[str, Content]]:
    with tarfile.open(fileobj=_InPieces(pa.BufferReader(content)), mode="r:") as archive:
        members = []
        for member in archive:
            allowance.take_member()
            members.append(member)
        allowance.size += len(content)  # already counted, or never packed
        for member in sorted(members, key=lambda member: member.name):
            if member.isfile() and _is_data(member.name) and (stream := archive.extractfile(member)):
                yield member.name, spool.gathered(allowance.read(stream))


def _members(content: Content, allowance: _Allowance) -> Iterator[tuple[str, Content]] | None:
    if content[:2] == b"PK" and content[2:4] in (b"\x03\x04", b"\x05\x06"):
        archive = open_zip(content)
        return None if WORKBOOK_PARTS & set(archive.namelist()) else _zip_members(archive, allowance)
    if content[257:263] in (b"ustar\0", b"ustar "):
        return _tar_members(content, allowance)
    if content[:8].startswith(OTHER_PACKERS):
        raise Refusal(_("This kind of archive is not read. Use .zip, .gz or .tar.gz."))
    return None


def _unpack(source: Source, allowance: _Allowance, depth: int) -> Iterator[Source]:
    content = source.content
    if packed := content[:2] == b"\x1f\x8b":
        content = spool.gathered(allowance.read(gzip.GzipFile(fileobj=pa.BufferReader(content))))
    members = _members(content, allowance)
    if (packed or members) and depth >= limits.ARCHIVE_DEPTH:
        raise limits.TooLarge(_("Archives are nested more than %(limit)s deep."), limit=limits.ARCHIVE_DEPTH)
    if members is not None:
        for name, member in members:
            yield from _unpack(Source(f"{source.name}/{printable(name[-200:])}", member), allowance, depth + 1)
    elif packed:
        yield from _unpack(Source(source.name, content), allowance, depth + 1)
    else:
        yield source


def unpack(source: Source) -> Iterator[Source]:
    """The file itself, or each file in it, in order of name."""
    limits.check_size(len(source.content), limits.FILE_BYTES)
    size = limits.unpacking_allowance(len(source.content), limits.UNPACKED_BYTES)
    found = False
    try:
        for member in _unpack(source, _Allowance(size, limits.ARCHIVE_MEMBERS), 0):
            found = True
            yield member
    except DAMAGE as error:
        if isinstance(error, OSError) and error.errno:
            raise  # our disk, not their file
        raise Refusal(_("The archive or workbook is damaged or cut short.")) from None
    if not found:
        raise Refusal(_("The archive has no files to load."))
