"""What every private row is built on: one owner, and for records, no change after the fact."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from typing import Any, ClassVar, NoReturn, Self, TypeVar

from django.core.exceptions import FullResultSet
from django.db import models, transaction
from django.db.models.lookups import Exact
from django.db.models.sql import Query
from django_scopes import ScopeError

from apps.tenants.locks import lock_journals
from apps.tenants.models.organisation import Organisation
from apps.tenants.numbers import plain
from apps.tenants.phrases import PhraseField
from apps.tenants.scope import current_organisation, is_lifted

M = TypeVar("M", bound="Owned")


class InScope(Exact):
    """`organisation = the current one`, decided when the SQL is made, so no queryset can outlive its scope."""

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        if is_lifted():
            raise FullResultSet
        column, params = compiler.compile(self.lhs)
        return f"{column} = %s", [*params, current_organisation().pk]


class OwnedQuerySet(models.QuerySet[M]):
    def bulk_create(self, objs: Iterable[M], *args: Any, **kwargs: Any) -> list[M]:
        rows = list(objs)
        for row in rows:
            row.claim()
        return super().bulk_create(rows, *args, **kwargs)


@cache
def _in_scope(model: type[models.Model]) -> Query:
    """Copying this query is several times as fast as making it."""
    return models.QuerySet[models.Model](model).filter(InScope(models.F("organisation"), 0)).query


class OwnedManager(models.Manager[M]):
    queryset_class: type[OwnedQuerySet] = OwnedQuerySet

    def get_queryset(self) -> models.QuerySet[M]:
        return self.queryset_class(self.model, _in_scope(self.model).chain(), using=self._db)


class Owned(models.Model):
    """A row of one organisation. Reading or writing it outside that organisation's scope raises."""

    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+", editable=False)

    objects: ClassVar[OwnedManager[Self]] = OwnedManager()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.claim()
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        self.claim()
        return super().delete(*args, **kwargs)

    def claim(self) -> None:
        """Give a new row to the current organisation; refuse another's row, or a link to another's."""
        if self.organisation_id is None:
            self.organisation_id = current_organisation().pk
        elif not is_lifted() and self.organisation_id != current_organisation().pk:
            raise ScopeError("This row belongs to another organisation.")
        for related in self._state.fields_cache.values():
            if isinstance(related, Owned) and related.organisation_id not in (None, self.organisation_id):
                raise ScopeError("This row points to a row of another organisation.")


class AppendOnlyError(Exception):
    """Code tried to change or delete a record."""


class AppendOnlyQuerySet(OwnedQuerySet[M]):
    def update(self, **kwargs: Any) -> NoReturn:
        raise AppendOnlyError(self.model.__name__)

    def delete(self) -> NoReturn:
        raise AppendOnlyError(self.model.__name__)


class AppendOnlyManager(OwnedManager[M]):
    queryset_class = AppendOnlyQuerySet


class AppendOnly(Owned):
    """A record: written once, never changed or deleted. Point its foreign keys with PROTECT."""

    objects: ClassVar[AppendOnlyManager[Self]] = AppendOnlyManager()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise AppendOnlyError(type(self).__name__)
        super().save(*args, **{**kwargs, "force_insert": True})

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise AppendOnlyError(type(self).__name__)


def _canonical(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat()
    if isinstance(value, Decimal):
        digits = plain(value or Decimal(0))
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    return str(value)


class Chained(AppendOnly):
    """A journal: gapless numbers in order of commit, each entry's digest covering the one before it."""

    #: The fields under the digest. Stored digests depend on this list, so it never changes.
    chained_fields: ClassVar[tuple[str, ...]]

    number = models.PositiveBigIntegerField(editable=False)
    digest = models.CharField(max_length=64, editable=False)

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint("organisation", "number", name="%(app_label)s_%(class)s_number")]

    @classmethod
    def append(cls, entries: Sequence[Self]) -> list[Self]:
        """Add entries. Other writers of this organisation's journals wait until the caller's transaction ends."""
        with transaction.atomic(savepoint=False):
            cls.link(entries)
            return cls.objects.bulk_create(entries)

    @classmethod
    def link(cls, entries: Sequence[Self]) -> None:
        """Give entries the next numbers and their digests. They must be inserted in the same transaction."""
        lock_journals()
        number, digest = cls.objects.order_by("-number").values_list("number", "digest").first() or (0, "")
        for entry in entries:
            number += 1
            entry.number = number
            entry.digest = digest = entry.digest_after(digest)

    def digest_after(self, previous: str) -> str:
        values = [previous, self.number]
        for name in self.chained_fields:
            field, value = self._meta.get_field(name), getattr(self, name)
            values.append(field.get_prep_value(value) if isinstance(field, PhraseField | ExactField) else value)
        return hashlib.sha256(json.dumps(values, sort_keys=True, default=_canonical).encode()).hexdigest()


class ExactField(models.Field):
    """A Decimal kept with all its digits: `numeric` on PostgreSQL, and text on SQLite, which keeps only 15.

    SQL can therefore neither compare, sum nor order it: do that in Python, or on `Cast(field, FloatField())`.
    """

    def db_type(self, connection: Any) -> str:
        return "text" if connection.vendor == "sqlite" else "numeric"

    def get_lookup(self, lookup_name: str) -> Any:
        return super().get_lookup(lookup_name) if lookup_name in ("isnull", "exact") else None

    def to_python(self, value: Any) -> Decimal | None:
        if isinstance(value, float):
            raise TypeError("A float is not an exact number.")
        return None if value is None else Decimal(value)

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> Decimal | None:
        return self.to_python(value)

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> Decimal | str | None:
        number = self.to_python(value)
        return plain(number) if number is not None and connection.vendor == "sqlite" else number
