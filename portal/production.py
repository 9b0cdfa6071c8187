"""What production refuses to start without."""

import environ
from django.core.exceptions import ImproperlyConfigured


def require_configuration(env: environ.Env) -> None:
    key = env.str("SVOD_SECRET_KEY", "")
    demands = {
        "SVOD_SECRET_KEY, 50 or more random characters": len(key) >= 50 and len(set(key)) >= 10,
        "SVOD_URL, the site's https:// address": env.str("SVOD_URL", "").startswith("https://"),
        # Mail to a folder would count as sent, and notices to clients would reach nobody.
        "EMAIL_URL, an SMTP server": env.str("EMAIL_URL", "").startswith("smtp"),
        "SVOD_MAIL_FROM, the sender of mail": "@" in env.str("SVOD_MAIL_FROM", ""),
        "SVOD_DEBUG off": not env.bool("SVOD_DEBUG", False),
    }
    if unmet := [demand for demand, met in demands.items() if not met]:
        raise ImproperlyConfigured(f"production needs {'; '.join(unmet)}.")
