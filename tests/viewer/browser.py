"""Drives headless Chromium over the DevTools pipe, which needs no port and no driver."""

import base64
import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager

import cv2
import numpy as np
import pytest

FLAGS = [
    "--headless", "--remote-debugging-pipe", "--no-first-run", "--disable-quic", "--disable-background-networking",
    "--disable-component-update", "--disable-sync", "--use-angle=swiftshader", "--enable-unsafe-swiftshader",
]  # fmt: skip
PATIENCE = 120  # s, after which a browser that says nothing is taken for hung.

# Chromium reads commands from descriptor 3 and answers on 4.
LAUNCHER = "import os, sys; os.dup2(0, 3); os.dup2(0, 4); os.execv(sys.argv[1], sys.argv[1:])"


class Browser:
    """One tab. `errors` and `requests` are those since the page was opened."""

    def __init__(self, pipe):
        self.pipe, self.unread, self.count, self.session, self.events = pipe, b"", 0, {}, []
        target = self.send("Target.createTarget", url="about:blank")
        self.session = self.send("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.send(f"{domain}.enable")
        self.send("Page.setLifecycleEventsEnabled", enabled=True)

    def receive(self):
        while b"\0" not in self.unread:
            chunk = self.pipe.recv(1 << 20)
            assert chunk, "Chromium has gone"
            self.unread += chunk
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def send(self, method, **params):
        self.count += 1
        self.pipe.sendall(json.dumps({"id": self.count, "method": method, "params": params, **self.session}).encode())
        self.pipe.sendall(b"\0")
        while (answer := self.receive()).get("id") != self.count:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    @property
    def errors(self):
        logged = [event for event in self.seen("Log.entryAdded") if event["entry"]["level"] == "error"]
        return self.seen("Runtime.exceptionThrown") + logged

    @property
    def requests(self):
        return [event["request"]["url"] for event in self.seen("Network.requestWillBeSent")]

    def resize(self, width, height):
        self.send("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)

    def open(self, path, fragment="", size=(400, 420)):
        self.resize(*size)
        for url in ("about:blank", path.as_uri() + fragment):  # A change of fragment alone would not load it anew.
            self.events.clear()
            # An earlier navigation's load may still be on its way, so this one's is told by its loader.
            loaded = self.send("Page.navigate", url=url)["loaderId"], "load"
            while loaded not in [(event["loaderId"], event["name"]) for event in self.seen("Page.lifecycleEvent")]:
                self.receive()

    def evaluate(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def settle(self):
        self.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def text(self, selector):
        self.settle()
        return self.evaluate(f"document.querySelector({selector!r}).innerText")

    def box(self, selector):
        return self.evaluate(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")

    def in_sight(self, selector):
        """Whether it is on top at its middle, and not folded or scrolled away."""
        return self.evaluate(f"""((element) => {{
            const {{ x, y, width, height }} = element.getBoundingClientRect();
            return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
        }})(document.querySelector({selector!r}))""")

    def stage(self):
        """The 3D picture, without what is laid over it."""
        self.evaluate("document.querySelectorAll('main > :not(canvas)').forEach((e) => e.style.opacity = 0)")
        return self.screenshot()[: round(self.box("#stage")["height"])]

    def frame(self):
        return int(self.text("#frame").split()[-1])

    def screenshot(self):
        self.settle()
        png = base64.b64decode(self.send("Page.captureScreenshot")["data"])
        return cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR_RGB)

    def drag(self, *points, button="left", shift=False):
        steps = [("mousePressed", points[0]), *(("mouseMoved", p) for p in points[1:]), ("mouseReleased", points[-1])]
        for kind, (x, y) in steps:
            self.send("Input.dispatchMouseEvent", type=kind, x=x, y=y, button=button, clickCount=1, modifiers=8 * shift)

    def click(self, selector, across=0.5):
        box = self.box(selector)
        self.drag((box["x"] + across * box["width"], box["y"] + box["height"] / 2))

    def touch(self, *moments):
        """Each moment is the places of all fingers."""
        for kind, fingers in [("touchStart", moments[0]), *(("touchMove", m) for m in moments[1:]), ("touchEnd", [])]:
            points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(fingers)]
            self.send("Input.dispatchTouchEvent", type=kind, touchPoints=points)

    def press(self, key, shift=False):
        # Without a key's code, the browser neither moves the focus nor clicks a button.
        native = {" ": {"windowsVirtualKeyCode": 32, "text": " "}, "Tab": {"windowsVirtualKeyCode": 9}}.get(key, {})
        for kind in ("keyDown", "keyUp"):
            self.send("Input.dispatchKeyEvent", type=kind, key=key, modifiers=8 * shift, **native)


@contextmanager
def chromium(profile):
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None or os.name != "posix":
        pytest.skip("needs Chromium on PATH, on Linux or macOS")
    command = [program, *FLAGS, f"--user-data-dir={profile}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
    ours, theirs = socket.socketpair()
    ours.settimeout(PATIENCE)
    with theirs:
        process = subprocess.Popen([sys.executable, "-c", LAUNCHER, *command], stdin=theirs, stderr=subprocess.DEVNULL)
    try:
        with ours:  # Chromium quits when its pipe closes.
            yield Browser(ours)
        process.wait(PATIENCE)
    finally:
        process.kill()
        process.wait()
