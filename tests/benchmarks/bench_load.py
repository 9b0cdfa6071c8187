"""The public site under load, and every staff page, with five years of archive.

The server is `svod serve --only web`, and the clients run on the same machine. All traffic is on loopback, and each
measurement stops at a number of requests or seconds, whichever comes first.
"""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection, HTTPException
from statistics import median

from tests.benchmarks.harness import figure, finish, installation, percentile

CONNECTIONS, SECONDS, MOST_REQUESTS = 8, 10, 20_000
SAMPLES = 7
RUSSIAN = {"Accept-Language": "ru"}


def get(connection, path, headers):
    started = time.perf_counter()
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    body = response.read()
    return response, body, 1000 * (time.perf_counter() - started)


def press(host, path, headers, expected):
    """Requests a second, the times of the answers, and how many were not `expected`, a status and a body."""

    def visitor(_number):
        connection, times, wrong = HTTPConnection(host, timeout=30), [], 0
        while len(times) + wrong < MOST_REQUESTS / CONNECTIONS and time.perf_counter() < started + SECONDS:
            try:
                response, body, milliseconds = get(connection, path, headers)
            except (OSError, HTTPException):
                connection.close()
                wrong += 1
            else:
                times.append(milliseconds)
                wrong += (response.status, body) != expected
        return times, wrong

    started = time.perf_counter()
    with ThreadPoolExecutor(CONNECTIONS) as pool:
        results = list(pool.map(visitor, range(CONNECTIONS)))
    times = [each for times, _wrong in results for each in times]
    return len(times) / (time.perf_counter() - started), times, sum(wrong for _times, wrong in results)


def public(host, today):
    morning, _body, _time = get(HTTPConnection(host), f"/public/exchange/spread-beta/{today}/file.xlsx", {})
    for what, path in (
        ("the illiquid list's page", "/public/exchange/illiquid-list/latest/"),
        ("the morning file's page", f"/public/exchange/spread-beta/{today}/"),
        ("the morning file, Excel", morning.headers["Location"]),
    ):
        first, body, _time = get(HTTPConnection(host), path, RUSSIAN)
        assert first.status == 200 and "public" in first.headers["Cache-Control"]
        for how, headers, expected in (
            (f"{len(body) // 1024} KB", RUSSIAN, (200, body)),
            ("by ETag", {**RUSSIAN, "If-None-Match": first.headers["ETag"]}, (304, b"")),
        ):
            rate, times, wrong = press(host, path, headers, expected)
            figure(f"{what}, {how}", rate, "req/s", at_least=300)
            figure("    95th percentile", percentile(times, 95), "ms")
            figure("    errors", wrong, at_most=0)


def staff(host, world):
    times = {}
    for place in world.places:
        if not place.is_public and not place.name.startswith("api-"):
            headers = {**RUSSIAN, "Cookie": f"sessionid={place.visitor.cookies['sessionid'].value}"}
            answers = [get(HTTPConnection(host), place.url(), headers) for _sample in range(SAMPLES)]
            assert all(response.status < 500 for response, _body, _time in answers), place
            if answers[0][0].status == 200 and answers[0][0].headers["Content-Type"].startswith("text/html"):
                times[place.url()] = [milliseconds for _response, _body, milliseconds in answers]
    everything = [each for samples in times.values() for each in samples]
    figure(f"{len(times)} staff pages, 95th percentile", percentile(everything, 95), "ms", at_most=300)
    for url in sorted(times, key=lambda url: -median(times[url]))[:5]:
        figure(f"    among the slowest, median: {url}", median(times[url]), "ms", at_most=300)


def main():
    with installation() as folder:
        from tests.benchmarks import archive
        from tests.operations.processes import Installation
        from tests.operations.whole.world import World

        world = World(archive.build())
        kept = {name: os.environ[name] for name in ("SVOD_DATA", "DATABASE_URL") if name in os.environ}
        with Installation(folder / "server", **kept) as site:
            host = site.start("serve", "--only", "web", "--port", 0).address().removeprefix("http://")
            public(host, world.demo.today)
            staff(host, world)
    finish()


if __name__ == "__main__":
    main()
