from django.db import models
from django.utils import timezone

from apps.tenants.files import StoredFileField
from apps.tenants.models import AppendOnly
from apps.tenants.phrases import PhraseField


class Publication(AppendOnly):
    """One version of something disclosed. A correction is the next version; this one stays."""

    kind = models.CharField(max_length=64)
    #: Names it within its kind, and is part of its permanent address.
    key = models.CharField(max_length=100)
    version = models.PositiveIntegerField()
    #: The day that it speaks of, by which the archive is ordered.
    date = models.DateField()
    subject = PhraseField()
    reason = PhraseField()
    published_at = models.DateTimeField(default=timezone.now)
    retain_until = models.DateField()
    #: Of its content, `data.json`.
    sha256 = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint("organisation", "kind", "key", "version", name="one_version")]
        indexes = [models.Index(fields=["organisation", "kind", "date"])]

    def __str__(self) -> str:
        return f"{self.kind}/{self.key} v{self.version}"


class PublishedFile(AppendOnly):
    publication = models.ForeignKey(Publication, models.PROTECT, related_name="files")
    name = models.CharField(max_length=200)
    file = StoredFileField()
    sha256 = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint("publication", "name", name="one_file_a_name")]
