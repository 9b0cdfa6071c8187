"""Answers that depend only on publications are kept in each process's memory until the next one is published."""

import hashlib
from functools import wraps
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import translation
from django.utils.cache import set_response_etag

from apps.disclosure.models import PublishedFile
from apps.tenants.pages import View, is_fragment
from apps.tenants.scope import current_organisation

LARGEST = 512 * 2**10
_answers = LocMemCache("public-answers", {"TIMEOUT": 300, "OPTIONS": {"MAX_ENTRIES": 100}})


def remembered(view: View) -> View:
    """For a view inside `public_page` that shows nothing but publications and the publisher's name."""

    @wraps(view)
    def answer(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        publisher = current_organisation()
        # Stored names never repeat, so the newest stands for the whole archive.
        newest = PublishedFile.objects.order_by("-pk").values_list("file", flat=True).first()
        asked = (request.get_full_path(), translation.get_language(), is_fragment(request))
        key = hashlib.sha256(ascii((publisher.pk, publisher.name, newest, asked)).encode()).hexdigest()
        response = _answers.get(key)
        if response is None:
            response = view(request, **kwargs)
            if isinstance(response, HttpResponse) and len(response.content) <= LARGEST:
                _answers.set(key, response if response.has_header("ETag") else set_response_etag(response))
        return response

    return answer
