import json
import signal
import socket

import pytest

from tests.operations.processes import Installation, eventually, fetch, is_alive, is_free

pytestmark = [pytest.mark.processes, pytest.mark.xdist_group("serve")]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("serve")) as installation:
        yield installation


def test_from_nothing_it_serves_restarts_a_dead_child_and_stops_all_on_ctrl_c(site):
    server = site.start("serve", "--port", 0)
    address = server.address()
    assert address.startswith("http://127.0.0.1:")
    server.wait_until_it_says("svod admin add")
    assert fetch(f"{address}/login/")[0] == fetch(f"{address}/static/svod/svod.css")[0] == 200
    eventually(lambda: json.loads(fetch(f"{address}/ready/")[1])["status"] == "ok", server.output)

    web = server.child("gunicorn")
    its_own = eventually(web.children)
    web.kill()
    server.wait_until_it_says("web ended with status -9")
    eventually(lambda: not any(map(is_alive, its_own)))
    assert fetch(f"{address}/login/")[0] == 200

    assert all(server.child(part) for part in ("urgent", "default", "imports", "mail", "beat"))
    assert server.stop(signal.SIGINT) == 0
    assert "Traceback" not in server.output()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_it_leaves_nothing_behind(site, how):
    site.svod("migrate")
    server = site.start("serve", "--port", 0, "--only", "web", "mail")
    port = int(server.address().rpartition(":")[2])
    assert server.child("mail") and not server.child("urgent") and not is_free(port)
    server.stop(how)
    # gunicorn may have started a process after `stop` listed them.
    eventually(lambda: is_free(port), server.output)


def test_a_taken_port_is_named(installation):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        for command in ("serve", "demo"):
            assert f"Port {port} is taken" in installation.refusal(command, "--port", port)


def test_a_part_does_not_start_on_a_database_that_is_not_migrated(installation):
    assert "svod migrate" in installation.refusal("serve", "--only", "mail")
