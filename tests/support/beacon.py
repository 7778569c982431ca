"""A beacon on the loopback address, for tests of downloading."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support import rounds


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        faults = self.server.faults.get(self.path, [])
        fault, body = faults.pop(0) if faults else None, self.server.routes.get(self.path, b"[]")
        if fault == "silence":
            self.server.closing.wait(5)
            return
        if fault == "trickle":
            self.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
            while not self.server.closing.wait(0.1):
                self.wfile.write(b"x")
            return
        if callable(fault):
            body, headers = fault(body)
            fault = headers.pop("status", None)
        else:
            headers = {"Location": "/elsewhere"}
        self.send_response(fault if isinstance(fault, int) else 200)
        for name, value in (headers | ({} if fault == "unannounced" else {"Content-Length": len(body)})).items():
            self.send_header(name, str(value))
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(body[:-9] if fault == "cut" else body)

    def log_message(self, *arguments):
        pass


class Beacon(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.closing = f"http://127.0.0.1:{self.server_port}", threading.Event()
        self.routes, self.faults, self.requests = {}, {}, []

    def publish(self, number, files):
        route = f"/curbyq/round/{number}"
        paths = {route: files.round, f"{route}/data": files.data, f"{route}/params": files.params}
        self.routes |= {
            key: path.read_bytes() for key, path in (paths | {f"/chains/{rounds.chain_cid()}": files.chain}).items()
        }
        self.routes["/curbyq/round/latest"] = self.routes[route]
        for path in (path for folder in files.pulses for path in folder.iterdir()):
            record = json.loads(path.read_text())
            chain = record["data"]["content"].get("chain")
            within = f"{chain['/']}/pulses/" if chain else ""
            self.routes[f"/chains/{within}{record['cid']['/']}"] = path.read_bytes()


@contextmanager
def serving(tls=None):
    with Beacon() as beacon:
        if tls:
            beacon.socket = tls.wrap_socket(beacon.socket, server_side=True)
        threading.Thread(target=beacon.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield beacon
        finally:
            beacon.closing.set()
            beacon.shutdown()
