"""The sweep of stored files that no row names: those of failed loads, and those replaced by newer ones."""

from datetime import datetime, timedelta

from django.apps import apps
from django.conf import settings
from django.core.files.storage import default_storage
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.operations.models import UnusedFile
from apps.operations.stored import held_files, named_files
from apps.tenants.models import JobRun
from apps.tenants.phrases import Text, phrase
from apps.tenants.roles import ADMINISTRATORS
from apps.tenants.work import Job, Run

EVERY = timedelta(hours=12)


def _sweep(run: Run) -> Text:
    """A file goes only when found unnamed days apart: a load may be about to name it, or a backup to copy it."""
    now, deleted = timezone.now(), 0
    unused = set(held_files(str(run.actor.organisation.pk))) - named_files(apps.get_models())
    for mark in UnusedFile.objects.all():
        if mark.name not in unused:
            mark.delete()
        elif now - mark.since >= timedelta(days=settings.KEEP_UNUSED_FILES_DAYS):
            default_storage.delete(mark.name)
            mark.delete()
            deleted += 1
        unused.discard(mark.name)
    UnusedFile.objects.bulk_create(UnusedFile(name=name, since=now) for name in unused)
    return phrase(_("Files deleted: %(count)s."), count=deleted)


def _due(now: datetime) -> list[dict[str, str]]:
    recent = JobRun.objects.filter(state=JobRun.State.DONE, job=SWEEP.name, finished_at__gt=now - EVERY)
    return [] if recent.exists() else [{}]


SWEEP = Job("sweep-files", _("Delete unused files"), ADMINISTRATORS, _sweep, due=_due, queue="imports", routine=True)
