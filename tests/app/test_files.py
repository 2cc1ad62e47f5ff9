"""The page's saves and uploads, where the disk or the system is against them."""

import asyncio
import errno
import json
import os
from itertools import count
from pathlib import Path

import pytest
from starlette.requests import Request

from heliofit import InputError, disk
from heliofit.app.folder import Folder, revision
from heliofit.app.server import Page
from tests.helpers import fail, snapshot

OLD = {"a.toml": b"old", "a.csv": b"old"}


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "PATIENCE_S", 0.1)
    for name, content in OLD.items():
        (tmp_path / name).write_bytes(content)
    return Page(Folder(tmp_path))


def save(page):
    page.folder.save("a.toml", "new", revision("old"))


def create(page):
    page.folder.create(str, lambda place: disk.write_new(place / "study.toml", b"new"))


def upload(page, query=b"name=a.csv&replace"):
    async def receive():
        return {"type": "http.request", "body": b"new"}

    request = Request({"type": "http", "query_string": query, "headers": []}, receive)
    asyncio.run(page.upload(request))


def answer(page, action):
    with pytest.raises((OSError, InputError)) as caught:
        action(page)
    return json.loads(page.refuse(None, caught.value).body)["error"]


@pytest.mark.parametrize("action", [save, create, upload])
def test_a_full_disk(page, monkeypatch, action):
    fail(monkeypatch, os, "fsync", errno.ENOSPC)
    assert "he disk is full" in answer(page, action)
    assert snapshot(page.folder.root) == OLD


@pytest.mark.parametrize("action", [save, upload])
def test_a_file_that_another_program_holds(page, monkeypatch, action):
    with monkeypatch.context() as patch:
        fail(patch, os, "replace", errno.EACCES)
        assert "open in another program" in answer(page, action)
    assert snapshot(page.folder.root) == OLD
    steps = count()
    fail(monkeypatch, os, "replace", errno.EACCES, lambda *_: next(steps) < 1)
    action(page)
    assert sorted(snapshot(page.folder.root).values()) == [b"new", b"old"]


@pytest.mark.parametrize(
    "name", ["aux.csv", "NUL", "com1.tar.gz", "con .txt", "a.csv.", "a.csv ", "b./c.csv", "a?.csv"]
)
def test_names_that_windows_would_misread(page, monkeypatch, name):
    monkeypatch.setattr(disk, "ON_WINDOWS", True)
    with pytest.raises(InputError, match="Windows does not allow"):
        page.folder.path(name)
    assert page.folder.path("auxiliary con.csv") == page.folder.root / "auxiliary con.csv"


@pytest.mark.skipif(os.name != "nt", reason="only there are these one file")
def test_a_name_in_other_letters_replaces_nothing_unasked(page):
    assert "already there" in answer(page, lambda page: upload(page, b"name=A.CSV"))
    assert Path(page.folder.root / "a.csv").read_bytes() == b"old"
