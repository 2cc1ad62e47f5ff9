"""The page's server, started as a user starts it."""

import subprocess
import sys
from urllib.parse import urlsplit

import psutil
import pytest

from tests.helpers import DAYS, cstg_study, wait_until, write_study

pytestmark = pytest.mark.slow

OWN = """
from pathlib import Path
from heliofit import CSTG
Path(__file__).with_name("ran").touch()
class Own(CSTG): pass
"""


def test_it_listens_on_loopback_alone(served):
    port = urlsplit(served.address).port
    sockets = [
        c for child in psutil.Process().children() for c in child.net_connections() if c.status == "LISTEN"
    ]
    assert {c.laddr.ip for c in sockets if c.laddr.port == port} == {"127.0.0.1"}


@pytest.mark.parametrize("path", ["", "static/page.js", "plotly.js"])
def test_every_request_needs_the_token_and_the_pages_own_host_and_origin(served, path):
    assert served.request(path)[0] == 200
    assert {served.request(prefix + path)[0] for prefix in ("/", "/wrong/")} == {403}
    assert served.request(path, Host="other.example")[0] == 403
    assert served.request(path, Origin="http://other.example")[0] == 403


def test_there_is_no_socket_to_open(served):
    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": "13"}
    assert served.request("/", **upgrade, **{"Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA=="})[0] in (
        400,
        403,
    )


def test_nothing_outside_its_folder_is_read_or_written(served):
    outside = served.folder.parent
    (outside / "secret.csv").write_bytes(DAYS.read_bytes())
    (served.folder / "link").symlink_to(outside)
    for name in ("../new.csv", str(outside / "new.csv"), "link/new.csv", ".hidden"):
        assert served.request(f"upload?name={name}", b"x", "PUT")[0] == 400
    assert served.request("files/runs/%2e%2e/%2e%2e/secret.csv")[0] == 400
    for file in ("../secret.csv", "link/secret.csv", "../*.csv"):
        cstg_study(served.folder, data={"files": [file]})
        view = served.do("show", study="study.toml")
        assert "outside the folder" in view["missing"][0]["text"] and not view["loggers"][0]["columns"]
    served.do("run", study="study.toml", revision=view["revision"])
    wait_until(lambda: not served.do("progress")["running"])
    assert "outside the folder" in served.do("progress")["error"]
    assert sorted(path.name for path in outside.iterdir()) == ["secret.csv", "work"]


def test_an_upload_is_limited_and_replaces_nothing_unasked(served):
    sent = [(b"one", ""), (b"one", ""), (b"two", "")]
    assert [served.request(f"upload?name=a.csv{more}", body, "PUT")[0] for body, more in sent] == [
        200,
        200,
        409,
    ]
    assert (served.folder / "a.csv").read_bytes() == b"one"
    assert served.request("upload?name=a.csv&replace", b"two", "PUT")[0] == 200
    assert served.request("upload?name=big.csv", b"x", "PUT", **{"Content-Length": str(10**9)})[0] == 413
    assert not list(served.folder.glob(".heliofit*")) and not (served.folder / "big.csv").exists()


def test_anothers_edit_is_not_overwritten(served):
    view = served.do("start")
    path = served.folder / view["study"]
    path.write_text(theirs := view["text"] + "# theirs\n")
    seen = {key: view[key] for key in ("study", "revision")}
    served.do("write", 409, **seen, text="")
    served.do("set", 409, **seen, place=["model", "area_m2"], kind="number", value="2")
    assert path.read_text() == theirs and served.do("start")["study"] != view["study"]


@pytest.mark.parametrize("in_a_variant", [False, True])
def test_python_code_runs_only_once_agreed_and_as_it_was_agreed(served, in_a_variant):
    folder = served.folder / f"code{in_a_variant}"
    folder.mkdir()
    (folder / "own.py").write_text(OWN)
    (folder / "days.csv").write_bytes(DAYS.read_bytes())
    own = {"model": {"kind": "own.py:Own"}}
    cstg_study(
        folder, data={"files": ["days.csv"]}, **{"compare": [{"name": "x"} | own]} if in_a_variant else own
    )
    study = f"{folder.name}/study.toml"
    view = served.do("show", study=study)
    served.do("readings", 400, study=study)
    served.do("run", 400, study=study, revision=view["revision"])
    assert not (folder / "ran").exists()
    assert (
        served.do("agree", study=study, digest=view["code"]["digest"])["code"] is None
        and (folder / "ran").exists()
    )
    (folder / "own.py").write_text(OWN + "# changed")
    assert served.do("show", study=study)["code"]


def test_a_run_shows_its_progress_and_can_be_cancelled(served):
    (served.folder / "days.csv").write_bytes(DAYS.read_bytes())
    uncertainty = {"methods": ["monte-carlo"], "trials": 900_000, "stand_in": False}
    tables = {"model": {"kind": "cstg"}, "data": {"files": ["days.csv"]}, "sensors": {"h": {"gain": 0.01}}}
    write_study(served.folder, "long.toml", uncertainty=uncertainty, **tables)
    served.do("run", study="long.toml", revision=served.do("show", study="long.toml")["revision"])
    wait_until(lambda: served.do("progress").get("label") == "Monte Carlo")
    served.do("cancel")
    wait_until(lambda: not served.do("progress")["running"])
    assert (
        "Cancelled" in served.do("progress")["error"] and served.do("show", study="long.toml")["runs"] == []
    )


def test_without_the_extra_it_says_how_to_install_it():
    code = "import sys; sys.modules['uvicorn'] = None; sys.argv[1:] = ['app']; import heliofit.cli as c; c.main()"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ended.returncode == 2 and '"uvicorn>=' in ended.stderr
