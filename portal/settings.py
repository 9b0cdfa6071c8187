"""Settings. With no environment variables Svod is self-contained; docs/operations.md lists the variables."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
import environ
from django.core.exceptions import ImproperlyConfigured
from django.http.request import split_domain_port

from portal import data_folder, production, storage

django_stubs_ext.monkeypatch()
env = environ.Env()


def checked(name: str, default: str, pattern: str, example: str) -> str:
    value = env.str(name, "") or default
    if not re.fullmatch(pattern, value):
        raise ImproperlyConfigured(f"{name} is {value!r}, and must look like {example}.")
    return value


PACKAGE = Path(__file__).resolve().parent
# A wheel carries templates/, static/ and locale/ inside the package; a checkout has them beside it.
ASSETS = PACKAGE if (PACKAGE / "templates").is_dir() else PACKAGE.parent
DATA_FOLDER = data_folder.prepare(Path(env.str("SVOD_DATA", "") or "svod-data"))

SITE_URL = checked("SVOD_URL", "http://127.0.0.1:8000", r"https?://[^/?#@\s]+/?", "https://svod.example").rstrip("/")
PRODUCTION = (
    checked("SVOD_PRODUCTION", str(SITE_URL.startswith("https://")), "(?i)true|false", "true").lower() == "true"
)
if PRODUCTION:
    production.require_configuration(env)
DEBUG = env.bool("SVOD_DEBUG", False)
SECRET_KEY = env.str("SVOD_SECRET_KEY", "") or data_folder.secret_key(DATA_FOLDER)
METRICS_TOKEN = env.str("SVOD_METRICS_TOKEN", "")
ALLOWED_HOSTS = [split_domain_port(urlsplit(SITE_URL).netloc)[0], "127.0.0.1", "localhost"]
CSRF_TRUSTED_ORIGINS = [SITE_URL]
#: How many proxies of the installation's own stand in front of it. Only their X-Forwarded headers are believed.
PROXIES = int(checked("SVOD_PROXIES", "1" if PRODUCTION else "0", "[0-9]", "1"))
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if PROXIES else None
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = PRODUCTION
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if PRODUCTION else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = PRODUCTION

INSTALLED_APPS = [
    "apps.operations",
    "apps.exchange.prices",
    "apps.exchange.indices",
    "apps.exchange.liquidity",
    "apps.exchange.surveillance",
    "apps.brokers",
    "apps.funds",
    "apps.disclosure",
    "apps.market",
    "apps.duties",
    "apps.tabular",
    "apps.tenants",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_htmx",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "django_otp.plugins.otp_static",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]

MIDDLEWARE = [
    "apps.operations.middleware.probes",
    "apps.operations.middleware.request_log",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "apps.tenants.middleware.guard",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django_otp.middleware.OTPMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
FORM_RENDERER = "apps.tenants.forms.Renderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": [
                "django.templatetags.i18n",
                "django.templatetags.static",
                "apps.tenants.templatetags.portal",
                "apps.tabular.templatetags.figures",
            ],
        },
    }
]

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES: dict[str, dict[str, Any]]
if env.str("DATABASE_URL", ""):
    DATABASES = {"default": {**env.db_url("DATABASE_URL"), "CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}}
    if "postgresql" not in DATABASES["default"].get("ENGINE", ""):
        raise ImproperlyConfigured("DATABASE_URL must look like postgres://user:password@host/database.")
    # A server that vanishes without closing its connections is noticed within a minute.
    PATIENCE = {"connect_timeout": 10, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
    DATABASES["default"]["OPTIONS"] = PATIENCE | DATABASES["default"].get("OPTIONS", {})
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": DATA_FOLDER / "svod.sqlite3",
            "CONN_MAX_AGE": 60,
            "OPTIONS": {"transaction_mode": "IMMEDIATE", "timeout": 120, "init_command": "PRAGMA journal_mode=WAL"},
        }
    }

FILE_UPLOAD_HANDLERS = [
    "apps.tabular.intake.web.size_guard.SizeGuard",
    "django.core.files.uploadhandler.MemoryFileUploadHandler",
    "django.core.files.uploadhandler.TemporaryFileUploadHandler",
]
STORAGES: dict[str, dict[str, Any]] = {
    "default": storage.configure(env, DATA_FOLDER),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
KEEP_UNUSED_FILES_DAYS = int(checked("SVOD_KEEP_UNUSED_FILES_DAYS", "3", "[1-9][0-9]{0,4}", "3"))
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True

REDIS_URL = env.str("REDIS_URL", "")
if REDIS_URL:
    TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 5}
    CACHES = {"default": {"BACKEND": "portal.cache.Cache", "LOCATION": REDIS_URL, "OPTIONS": TIMEOUTS}}
    CELERY_BROKER_URL = REDIS_URL
    # A sender does not wait for a broker that is away: the scheduler wakes the run later.
    # That makes acknowledgements needless, and a worker whose acknowledgement Redis missed would never read again.
    CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {**TIMEOUTS, "max_retries": 0, "ack_emulation": False}
else:
    CELERY_BROKER_URL = "folder://localhost"
    CELERY_BROKER_TRANSPORT = "portal.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {"folder": str(DATA_FOLDER / "queue")}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_APPLICATION = "portal.celery.app"
CELERY_TASK_DEFAULT_QUEUE = "default"
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_BEAT_SCHEDULER = "portal.celery:Scheduler"
CELERY_BEAT_SCHEDULE = {"tick": {"task": "svod.tick", "schedule": 10.0}}
CELERY_RESULT_EXPIRES = None

if env.str("EMAIL_URL", ""):
    vars().update(env.email_url("EMAIL_URL"))
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = DATA_FOLDER / "mail"
EMAIL_TIMEOUT = 30
DEFAULT_FROM_EMAIL = env.str("SVOD_MAIL_FROM", "svod@localhost")

AUTH_USER_MODEL = "tenants.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "start"
LOGOUT_REDIRECT_URL = "start"
SESSION_COOKIE_AGE = 12 * 3600
PASSWORD_RESET_TIMEOUT = 2 * 3600
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = 0.25
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_USERNAME_FORM_FIELD = "username"
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "tenants/locked_out.html"
AXES_VERBOSE = False
AXES_CLIENT_IP_CALLABLE = "apps.operations.middleware.client_address"
OTP_TOTP_ISSUER = "Svod"

LANGUAGE_CODE = "en"
LANGUAGES = [("ru", "Русский"), ("en", "English")]
LANGUAGE_COOKIE_AGE = 365 * 24 * 3600
LOCALE_PATHS = [ASSETS / "locale"]
TIME_ZONE = "Europe/Moscow"
USE_TZ = True

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_PERMISSION_CLASSES": [],
    "DEFAULT_PARSER_CLASSES": ["apps.tenants.api.formats.ExactJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["apps.tenants.api.formats.ExactJSONRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "apps.tenants.api.formats.AlwaysJSON",
    "DEFAULT_SCHEMA_CLASS": "apps.tenants.api.schema.Schema",
    "EXCEPTION_HANDLER": "apps.tenants.api.errors.handle",
    "URL_FORMAT_OVERRIDE": None,
    "NUM_PROXIES": PROXIES,
}
API_MAX_JSON_BYTES = 32 * 2**20
API_RATES = {
    "member": checked("SVOD_API_RATE", "500/s", "[0-9]+/[smh]", "500/s"),
    "public": checked("SVOD_OPEN_API_RATE", "50/s", "[0-9]+/[smh]", "50/s"),
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Svod API",
    "VERSION": "1",
    "DESCRIPTION": "Decimals are strings. Every failure is an `error` with a `code`, a `message` and `details`.",
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "POSTPROCESSING_HOOKS": [],
}

LOG_LEVEL = checked("SVOD_LOG_LEVEL", "INFO" if PRODUCTION else "WARNING", "DEBUG|INFO|WARNING|ERROR", "INFO")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"svod": {"()": "apps.operations.logs.Formatter", "as_json": env.bool("SVOD_LOG_JSON", PRODUCTION)}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "svod"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "apps": {"level": LOG_LEVEL},
        "svod": {"level": LOG_LEVEL},
        "django": {"handlers": [], "level": "WARNING"},
        "django.request": {"level": "ERROR"},
        "gunicorn.error": {"handlers": [], "propagate": True},
    },
}
