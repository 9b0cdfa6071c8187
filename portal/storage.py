"""Where stored files live: the data folder, or a bucket."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured
from django.core.files.storage import FileSystemStorage


class DurableStorage(FileSystemStorage):
    """A file is on the disk before the row that names it is committed, so a power cut cannot part them."""

    def save(self, name: str | None, content: IO[Any], max_length: int | None = None) -> str:
        name = super().save(name, content, max_length)
        path = Path(self.path(name))
        for each in (path, path.parent):
            descriptor = os.open(each, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        return name


def configure(env: environ.Env, data_folder: Path) -> dict[str, Any]:
    address = urlsplit(env.str("SVOD_S3_URL", ""))
    if not address.geturl():
        return {"BACKEND": "portal.storage.DurableStorage", "OPTIONS": {"location": data_folder / "files"}}
    if address.scheme != "s3" or not address.netloc:
        raise ImproperlyConfigured("SVOD_S3_URL must look like s3://bucket or s3://bucket/folder.")
    # Without keys the client would go looking for some, in files and on the network.
    for name in ("SVOD_S3_ACCESS_KEY", "SVOD_S3_SECRET_KEY"):
        if not env.str(name, ""):
            raise ImproperlyConfigured(f"SVOD_S3_URL needs {name}.")
    if not (find_spec("storages") and find_spec("boto3")):
        raise ImproperlyConfigured("SVOD_S3_URL needs the s3 extra: in a checkout, pip install '.[s3]'.")
    from botocore.config import Config

    # Stores other than Amazon's often refuse the checksums that the client adds by default.
    checksums = {"request_checksum_calculation": "when_required", "response_checksum_validation": "when_required"}
    options = {
        "bucket_name": address.netloc,
        "location": address.path.strip("/"),
        "endpoint_url": env.str("SVOD_S3_ENDPOINT", "") or None,
        "region_name": env.str("SVOD_S3_REGION", "") or "us-east-1",
        "access_key": env.str("SVOD_S3_ACCESS_KEY"),
        "secret_key": env.str("SVOD_S3_SECRET_KEY"),
        "max_memory_size": 32 * 2**20,
        "client_config": Config(connect_timeout=5, retries={"mode": "standard"}, **checksums),
    }
    return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}
