"""Locks between processes, each within the current organisation. A process that dies frees its locks."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db import Error, connection, transaction
from filelock import FileLock, Timeout

from apps.tenants.scope import current_organisation


def _number(name: str) -> int:
    digest = hashlib.sha256(f"{current_organisation().pk}:{name}".encode()).digest()
    return int.from_bytes(digest[:8], "big", signed=True)


def _ask(function: str, number: int) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(%s)", [number])
        return cursor.fetchone()[0] is not False


def lock_until_commit(name: str) -> None:
    """Make other transactions that take this name wait. SQLite has one writer at a time already."""
    if not connection.in_atomic_block:
        raise RuntimeError("lock_until_commit() needs a transaction")
    if connection.vendor == "postgresql":
        _ask("pg_advisory_xact_lock", _number(f"commit:{name}"))


def lock_journals() -> None:
    """Nearly every change writes to a journal, so this is the last lock to be taken and the one that orders writers."""
    lock_until_commit("journals")


@contextmanager
def in_turn() -> Iterator[None]:
    """For writing rows that others change while they hold the journals' lock. The row first would be a deadlock."""
    with transaction.atomic():
        lock_journals()
        yield


@contextmanager
def exclusively(name: str, *, wait: bool) -> Iterator[bool]:
    """Hold a lock across transactions. Yields whether it was got."""
    number = _number(name)
    if connection.vendor == "postgresql":
        got = _ask("pg_advisory_lock" if wait else "pg_try_advisory_lock", number)
        try:
            yield got
        finally:
            if got:
                with suppress(Error):  # a lost connection has freed it
                    _ask("pg_advisory_unlock", number)
        return
    lock = FileLock(settings.DATA_FOLDER / "locks" / f"{number % 2**64:x}")
    with suppress(Timeout):
        lock.acquire(blocking=wait)
    try:
        yield lock.is_locked
    finally:
        lock.release()
