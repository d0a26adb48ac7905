"""A stand-in for the CMU site on this machine, which can be told to misbehave."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np

FILES = {
    name: b"# " + np.random.default_rng(size).bytes(size)
    for size, name in enumerate(["07/07.asf", "07/07_01.amc", "07/07_02.amc", "07/07_09.amc", "131/131.asf"], 90_000)
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, name = self.server, self.path.removeprefix("/subjects/")
        fault = site.faults[name].pop(0) if site.faults.get(name) else None
        site.asked.append((name, self.headers["Range"]))
        content = b"<html>Not here</html>" if fault == "page" else site.files.get(name)
        if isinstance(fault, int) or content is None:
            return self.send_error(fault or 404)
        resumes = self.headers["Range"] and fault != "no ranges" and self.headers["If-Range"] in (None, site.date)
        start = int(self.headers["Range"][6:-1]) if resumes else 0
        if start >= len(content):
            return self.send_error(416)
        self.send_response(206 if resumes else 200)
        if resumes:
            self.send_header("Content-Range", f"bytes {start}-{len(content) - 1}/{len(content)}")
        self.send_header("Content-Length", str(len(content) - start))
        self.send_header("Last-Modified", site.date)
        self.end_headers()
        return self.wfile.write(content[start : start + 20_000 if fault == "drop" else None])

    def log_message(self, *_):
        pass


@contextmanager
def serve(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as site:
        site.files, site.faults, site.asked = dict(FILES), {}, []
        site.date, site.url = "Mon, 03 Mar 2003 00:00:00 GMT", f"http://127.0.0.1:{site.server_port}"
        thread = threading.Thread(target=site.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield site
        finally:
            site.shutdown()
            thread.join()


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
