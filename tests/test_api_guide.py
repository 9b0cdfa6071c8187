"""The examples in docs/api.md, run in order against a live server."""

import json
import os
import re
import shutil
import subprocess
from datetime import timedelta

import pytest
from django.utils import timezone

from apps.tenants.actors import Actor
from apps.tenants.keys import issue_key
from apps.tenants.scope import within
from tests import support

EXAMPLE = re.compile(r"```sh\n(.*?)```\s*```json\n(.*?)```", re.DOTALL)


def shortened(answer, like):
    if isinstance(like, dict):
        return {name: shortened(answer.get(name, "(absent)"), part) for name, part in like.items()}
    if isinstance(like, list):
        return [shortened(*pair) for pair in zip(answer, like, strict=True)]
    return answer


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_each_example_gives_the_answer_shown(live_server, transactional_db, tmp_path):
    exchange = support.organisation("exchange", "ex")
    with within(exchange):
        _key, token = issue_key(Actor.system(exchange), "guide", ["operator"], timezone.now() + timedelta(days=1))
    guide = (support.ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    examples = EXAMPLE.findall(guide)
    assert len(examples) == guide.count("```sh") > 0
    environment = {"PATH": os.environ["PATH"], "SVOD": live_server.url, "KEY": token}
    for command, shown in examples:
        answer = subprocess.run(["sh", "-c", command], cwd=tmp_path, env=environment, capture_output=True, check=True)
        assert shortened(json.loads(answer.stdout), json.loads(shown)) == json.loads(shown), answer.stdout
        support.work()
