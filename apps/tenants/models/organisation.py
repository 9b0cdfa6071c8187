from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.tenants.roles import Kind


class Organisation(models.Model):
    slug = models.SlugField(_("Short name in addresses"), unique=True)
    name = models.CharField(_("Name"), max_length=200)
    kind = models.CharField(_("Kind"), max_length=16, choices=Kind)
    time_zone = models.CharField(_("Time zone"), max_length=64, default="Europe/Moscow")
    language = models.CharField(_("Language of mail"), max_length=2, choices=settings.LANGUAGES, default="ru")
    requires_second_factor = models.BooleanField(_("Require a second factor"), default=False)
    is_demo = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class UserManager(BaseUserManager["User"]):
    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(email=(username or "").strip().lower())


class User(AbstractBaseUser):
    """A person. The address is kept in lower case and is the login."""

    email = models.EmailField(_("Email"), unique=True)
    name = models.CharField(_("Your name"), max_length=200, blank=True)
    is_active = models.BooleanField(default=True)
    #: May create organisations. It opens no organisation's data.
    runs_installation = models.BooleanField(default=False)

    objects = UserManager()

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"

    def __str__(self) -> str:
        return self.name or self.email
