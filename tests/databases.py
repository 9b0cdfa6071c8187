"""A throwaway database, for processes that tests, cases and benchmarks start."""

import os
import uuid
from contextlib import contextmanager
from urllib.parse import urlsplit

import psycopg


@contextmanager
def new_database():
    """Variables for an empty database: a new one on DATABASE_URL's server, or without that, the embedded one."""
    if not os.environ.get("DATABASE_URL"):
        yield {}
        return
    server, name = urlsplit(os.environ["DATABASE_URL"]), f"svod_test_{uuid.uuid4().hex[:8]}"
    with psycopg.connect(server._replace(path="/postgres").geturl(), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield {"DATABASE_URL": server._replace(path=f"/{name}").geturl()}
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
