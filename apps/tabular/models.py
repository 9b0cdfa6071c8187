from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.tenants.files import StoredFileField
from apps.tenants.models import JobRun, Owned, User
from apps.tenants.phrases import PhraseField


class Load(Owned):
    """One attempt to load files or rows of one kind: all of them are stored, or none."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Awaits confirmation")
        QUEUED = "queued", _("Queued")
        DONE = "done", _("Loaded")
        REFUSED = "refused", _("Refused")

    class Channel(models.TextChoices):
        PAGE = "page", _("Page")
        API = "api", _("API")
        COMMAND = "command", _("Command line")
        SYSTEM = "system", _("The portal itself")

    kind = models.CharField(max_length=64)
    channel = models.CharField(max_length=8, choices=Channel)
    state = models.CharField(max_length=8, choices=State, default=State.QUEUED)
    name = models.CharField(max_length=300)
    loaded_by = models.CharField(max_length=300)
    user = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    #: The fields of `intake.Options`.
    options = models.JSONField(default=dict)
    run = models.ForeignKey(JobRun, models.SET_NULL, null=True, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    rows = models.PositiveBigIntegerField(null=True)
    #: Null where the kind does not count them.
    added = models.PositiveBigIntegerField(null=True)
    changed = models.PositiveBigIntegerField(null=True)
    unchanged = models.PositiveBigIntegerField(null=True)
    message = PhraseField()
    #: One a line.
    remarks = PhraseField()
    errors = models.PositiveBigIntegerField(default=0)
    bad_rows = StoredFileField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["organisation", "kind", "state"])]

    @property
    def is_finished(self) -> bool:
        return self.state in (self.State.DONE, self.State.REFUSED)


class LoadedFile(Owned):
    load = models.ForeignKey(Load, models.CASCADE, related_name="files")
    name = models.CharField(max_length=300)
    size = models.PositiveBigIntegerField()
    sha256 = models.CharField(max_length=64)
    #: The upload as it came. Empty for a file read in place, and once it is no longer kept.
    stored = StoredFileField(blank=True)

    class Meta:
        ordering = ["pk"]


class SavedMapping(Owned):
    """How to read one source's files of a kind: `intake.Options` without the date and the ticker."""

    kind = models.CharField(max_length=64)
    name = models.CharField(max_length=100)
    options = models.JSONField()

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint("organisation", "kind", "name", name="one_saved_mapping")]
