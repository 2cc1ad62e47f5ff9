import json
import urllib.error
import urllib.request
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.helpers import process


@dataclass
class Served:
    address: str
    folder: Path

    def request(self, path, data=None, method=None, **headers):
        """The status and the body. A path that starts with / has no token."""
        url = self.address.rsplit("/", 2)[0] + path if path.startswith("/") else self.address + path
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(urllib.request.Request(url, data, headers, method=method)) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as error:
            return error.code, error.read()

    def do(self, action, status=200, **keywords):
        found, body = self.request(f"do/{action}", json.dumps(keywords).encode())
        assert found == status, body
        return json.loads(body)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page") / "work"
    with process("app", folder, "--no-browser", stderr=None) as server:
        yield Served(server.stdout.readline().strip(), folder)
        server.terminate()
