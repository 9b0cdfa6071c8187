"""Redis as the cache, with each process's memory standing in while Redis is away."""

import logging
import time
from collections.abc import Callable
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.core.cache.backends.redis import RedisCache
from redis import RedisError

logger = logging.getLogger(__name__)
TRY_AGAIN_SECONDS = 5


def _with_stand_in(name: str) -> Callable[..., Any]:
    def method(self: "Cache", *args: Any, **kwargs: Any) -> Any:
        if time.monotonic() >= self.away_until:
            try:
                return getattr(RedisCache, name)(self, *args, **kwargs)
            except RedisError as error:
                logger.warning("Redis is away, so this process keeps its own cache: %s", error)
                self.away_until = time.monotonic() + TRY_AGAIN_SECONDS
        return getattr(LocMemCache("stand-in", {}), name)(*args, **kwargs)

    return method


class Cache(RedisCache):
    away_until = 0.0

    add = _with_stand_in("add")
    get = _with_stand_in("get")
    set = _with_stand_in("set")
    incr = _with_stand_in("incr")
    touch = _with_stand_in("touch")
    delete = _with_stand_in("delete")
    has_key = _with_stand_in("has_key")
    get_many = _with_stand_in("get_many")
    set_many = _with_stand_in("set_many")
    delete_many = _with_stand_in("delete_many")
