"""A write that is sent again with the same `Idempotency-Key` gets its first answer and is not done twice."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.utils.translation import gettext_lazy as _
from rest_framework.exceptions import APIException
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tenants.errors import Refusal
from apps.tenants.locks import lock_until_commit
from apps.tenants.models import IdempotentReply
from apps.tenants.wire import to_wire


class KeyReused(APIException):
    status_code = 409
    default_code = "idempotency_key_reused"
    default_detail = _("This Idempotency-Key was used for a different request.")


def _fingerprint(request: Request) -> str:
    asked = [request.method, request.get_full_path(), to_wire(request.data)]
    digest = hashlib.sha256(json.dumps(asked, sort_keys=True).encode())
    for _name, uploads in sorted(request.FILES.lists()):
        for upload in uploads:
            for chunk in upload.chunks():
                digest.update(chunk)
            upload.seek(0)
    return digest.hexdigest()


def once(
    caller: str, secrets: tuple[str, ...], handler: Callable[..., Response], request: Request, **kwargs: Any
) -> Response:
    """The reply is stored in the write's own transaction, so there is never one without the other."""
    key = request.headers["Idempotency-Key"]
    if not (0 < len(key) <= 200 and key.isprintable()):
        raise Refusal(_("An Idempotency-Key is 1 to 200 printable characters."))
    fingerprint = _fingerprint(request)
    with transaction.atomic():
        lock_until_commit(f"idempotency:{caller}:{key}")
        earlier = IdempotentReply.objects.filter(caller=caller, key=key).first()
        if earlier and earlier.request_hash != fingerprint:
            raise KeyReused
        if earlier:
            return Response(earlier.body, status=earlier.status, headers={"Idempotent-Replay": "true"})
        response = handler(request, **kwargs)
        if response.status_code < 300:
            body = to_wire({**response.data, **dict.fromkeys(secrets)} if secrets else response.data)
            IdempotentReply.objects.create(
                caller=caller, key=key, request_hash=fingerprint, status=response.status_code, body=body
            )
        return response
