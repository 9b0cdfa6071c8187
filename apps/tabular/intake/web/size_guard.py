from typing import Any

from django.core.exceptions import RequestDataTooBig
from django.core.files.uploadhandler import FileUploadHandler

from apps.tabular.intake import limits


class SizeGuard(FileUploadHandler):
    """Refuses an oversized upload by its declared length, before any of it is read or written to disk."""

    def handle_raw_input(self, input_data: Any, META: Any, content_length: int, *args: Any, **kwargs: Any) -> None:
        if content_length > limits.FILE_BYTES + limits.MB:
            raise RequestDataTooBig(f"An upload of {content_length} bytes") from limits.too_large(limits.FILE_BYTES)

    def receive_data_chunk(self, raw_data: bytes, start: int) -> bytes:
        return raw_data

    def file_complete(self, file_size: int) -> None:
        return None
