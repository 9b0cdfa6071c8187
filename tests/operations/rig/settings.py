import os

from portal.settings import *  # noqa: F403
from portal.settings import CELERY_BEAT_SCHEDULE, DATABASES, INSTALLED_APPS, STORAGES

DATABASES["default"]["NAME"] = os.environ["RIG_DATABASE"]
STORAGES["default"] = {
    "BACKEND": "tests.operations.rig.traps.Storage",
    "OPTIONS": {"location": os.environ["RIG_FILES"]},
}
INSTALLED_APPS.append("tests.operations.rig.traps.Rig")
CELERY_BEAT_SCHEDULE["tick"]["schedule"] = 0.5
