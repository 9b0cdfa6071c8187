from django.db import models

from apps.tenants.models import Owned


class Heartbeat(models.Model):
    """One row: when a scheduler last finished a beat."""

    at = models.DateTimeField()


class UnusedFile(Owned):
    """A stored file that no row has named since a moment."""

    name = models.TextField()
    since = models.DateTimeField()
