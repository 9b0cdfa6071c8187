"""The portal's settings with a throwaway data folder. DATABASE_URL chooses PostgreSQL, as it does in production."""

import atexit
import os
import shutil
import tempfile

from tools.catalogues import compile_catalogues

os.environ["SVOD_DATA"] = tempfile.mkdtemp(prefix="svod-test-")
atexit.register(shutil.rmtree, os.environ["SVOD_DATA"], ignore_errors=True)
for name in [name for name in os.environ if name.startswith(("SVOD_S3_", "SVOD_URL", "SVOD_PRODUCTION", "REDIS_URL"))]:
    del os.environ[name]
# Playwright keeps an event loop running in the thread of its test.
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "true"
compile_catalogues()

from portal.settings import *  # noqa: E402, F403
from portal.settings import DATA_FOLDER, DATABASES, STORAGES  # noqa: E402

DATABASES["default"]["CONN_MAX_AGE"] = 0
if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, so that a live server and a worker each have their own connection.
    DATABASES["default"]["TEST"] = {"NAME": str(DATA_FOLDER / "test.sqlite3")}
    DATABASES["default"]["OPTIONS"]["init_command"] += ";PRAGMA synchronous=OFF"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CELERY_BROKER_URL, CELERY_BROKER_TRANSPORT = "memory://", None
STORAGES["default"]["BACKEND"] = "django.core.files.storage.FileSystemStorage"
API_RATES = {"member": "100000/s", "public": "100000/s"}
WHITENOISE_AUTOREFRESH = True
