"""The page's main path in Firefox, driven through its built-in Marionette protocol."""

import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack

import pytest

import raingrid
from browsing import SITE

PREFERENCES = {
    "marionette.port": 0,  # Firefox then writes the port that it chose into the profile
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "fission.autostart": False,
}
MAIN_PATH = """
const [place, done] = arguments;
const get = (selector) => document.querySelector(selector);
const until = async (holds) => {
  while (!holds()) await new Promise((resolve) => setTimeout(resolve, 20));
};
const pick = (selector) => get(selector).click();
(async () => {
  await until(() => !get("#loading"));
  get("#search").value = place;
  get("#search").form.requestSubmit();
  get("#climate").value = "2";
  get("#climate").dispatchEvent(new Event("change", { bubbles: true }));
  const depths = [...document.querySelectorAll("#depths .value")].map((cell) => cell.textContent);
  pick("[name=view][value=storm]");
  const bars = document.querySelectorAll("#storm title").length;
  pick("#open-sheet");
  const sheet = get("#sheet").innerText;
  history.back();
  await until(() => get("#preview").hidden && get("#legend-note").textContent.includes("2 °C"));
  return { depths, bars, sheet };
})().then(done, (error) => done({ error: String(error) }));
"""


@pytest.fixture
def firefox(tmp_path):
    """A function that sends a command to a headless Firefox, and returns its result."""
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("Firefox is not installed")
    lines = (f'user_pref("{key}", {json.dumps(value)});' for key, value in PREFERENCES.items())
    (tmp_path / "user.js").write_text("\n".join(lines))
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", tmp_path]
    with ExitStack() as stack:
        process = subprocess.Popen(command, env=os.environ | {"HOME": str(tmp_path)})
        stack.callback(process.wait)
        stack.callback(process.terminate)
        port, deadline = tmp_path / "MarionetteActivePort", time.monotonic() + 120
        while not (port.exists() and port.read_text().strip()):
            assert process.poll() is None and time.monotonic() < deadline, "Firefox did not start"
            time.sleep(0.1)
        link = stack.enter_context(
            socket.create_connection(("127.0.0.1", int(port.read_text())), timeout=120)
        )
        stream = stack.enter_context(link.makefile("rb"))

        def receive():
            """A message is its length, a colon, and JSON."""
            length = b"".join(iter(lambda: stream.read(1) or b":", b":"))
            return json.loads(stream.read(int(length)))

        def send(name, **parameters):
            message = json.dumps([0, 0, f"WebDriver:{name}", parameters]).encode()
            link.sendall(b"%d:%s" % (len(message), message))
            *_, error, result = receive()
            assert error is None
            return result

        receive()
        send("NewSession")
        yield send


@pytest.mark.slow
def test_a_site_is_found_and_gives_its_table_storm_and_sheet(firefox, demo_build):
    firefox("Navigate", url=(demo_build / "report.html").as_uri())
    found = firefox("ExecuteAsyncScript", script=MAIN_PATH, args=["{} {}".format(*SITE)])["value"]
    assert "error" not in found
    atlas = raingrid.open(demo_build)
    expected = atlas.point(SITE, warming=2)
    assert found["depths"] == [f"{depth_mm:.1f}" for depth_mm in expected["depth_mm"]]
    assert found["bars"] == len(atlas.storm(SITE, durations=["1d"], return_periods=100))
    assert expected["climate"][0] in found["sheet"]
