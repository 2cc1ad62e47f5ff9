import asyncio
import json
import os
import tomllib
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

import pytest
from starlette.requests import Request

from heliofit import InputError
from heliofit.app.folder import Folder, revision
from heliofit.app.server import Page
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
    one_core = os.environ | {"LOKY_MAX_CPU_COUNT": "1"}  # each job would start two painters
    with process("app", folder, "--no-browser", stderr=None, env=one_core) as server:
        yield Served(server.stdout.readline().strip(), folder)
        server.terminate()


class Desk:
    """The page's actions, without a server. Each is made to the study's latest revision."""

    def __init__(self, folder):
        self.folder, self.page = folder, Page(Folder(folder))

    def do(self, action, **keywords):
        return self.page.guarded(partial(self.page.actions[action], **keywords))

    def change(self, action, study, **keywords):
        return self.do(action, study=study, revision=revision(self.page.folder.text(study)), **keywords)

    def set(self, study, place, value, kind="number"):
        keys = [int(key) if key.isdigit() else key for key in place.split(".")]
        return self.change("set", study, place=keys, kind=kind, value=value)

    def upload(self, name, content, **where):
        """The name that the file was given."""

        async def receive():
            return {"type": "http.request", "body": content}

        query = urlencode({"name": name, **where}).encode()
        request = Request({"type": "http", "query_string": query, "headers": []}, receive)
        with ThreadPoolExecutor(1) as pool:  # a browser's test may have left its event loop in this thread
            return json.loads(pool.submit(asyncio.run, self.page.upload(request)).result().body)["name"]

    def start(self, files, **keywords):
        names = [self.upload(name, content, batch="newfiles") for name, content in files.items()]
        return self.do("start", files=names, batch="newfiles", **keywords)

    def tables(self, study):
        return tomllib.loads((self.folder / study).read_text(encoding="utf-8"))


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@contextmanager
def refused(code):
    with pytest.raises(InputError) as caught:
        yield
    assert caught.value.code == code
