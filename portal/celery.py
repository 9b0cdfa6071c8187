"""The Celery application. Its messages only wake workers: the work itself is rows in the database."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
app = Celery("svod")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
