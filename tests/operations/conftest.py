import pytest
from django.core.files.storage import default_storage

from tests.operations.processes import Installation


@pytest.fixture
def installation(tmp_path):
    """An embedded one, not yet migrated."""
    with Installation(tmp_path) as empty:
        yield empty


@pytest.fixture
def own_files(settings, tmp_path):
    """A storage folder that holds no other test's files."""
    default = {**settings.STORAGES["default"], "OPTIONS": {"location": tmp_path / "files"}}
    settings.STORAGES = {**settings.STORAGES, "default": default}
    return default_storage
