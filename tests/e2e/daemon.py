"""Starts the real daemon on loopback and talks to it. The benchmarks use this too."""

from __future__ import annotations

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import urllib.parse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("TRODDEN", ROOT / "build" / "trodden")).resolve()
DEFAULT = "/v1/collections/default"


@dataclass
class Response:
    status: int
    headers: dict[str, str]
    body: bytes

    @property
    def json(self) -> Any:
        return json.loads(self.body)


class Connection:
    """One keep-alive connection, with next to no overhead of its own."""

    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=120)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream = self.socket.makefile("rb")

    def close(self) -> None:
        self.stream.close()
        self.socket.close()

    @staticmethod
    def message(
        method: str, target: str, body: Any = b"", headers: Mapping[str, str] | None = None
    ) -> bytes:
        """A target that does not start with a slash is below the default collection."""
        if not isinstance(body, bytes):
            body = (body if isinstance(body, str) else json.dumps(body)).encode()
        if not target.startswith("/"):
            target = f"{DEFAULT}/{target}".rstrip("/")
        fields = {"Host": "127.0.0.1", "Content-Length": str(len(body)), **(headers or {})}
        lines = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
        return f"{method} {target} HTTP/1.1\r\n{lines}\r\n".encode() + bytes(body)

    def receive(self) -> Response:
        first = self.stream.readline()
        if not first:
            raise ConnectionError("the daemon closed the connection")
        headers = {}
        while line := self.stream.readline().strip():
            name, _, value = line.decode().partition(":")
            headers[name.lower()] = value.strip()
        if "transfer-encoding" not in headers:
            body = self.stream.read(int(headers.get("content-length", 0)))
            return Response(int(first.split()[1]), headers, body)
        chunks = []
        while (line := self.stream.readline()) != b"0\r\n":
            if not line:
                raise ConnectionError("the answer was cut off")
            chunks.append(self.stream.read(int(line, 16) + 2)[:-2])
        self.stream.readline()
        return Response(int(first.split()[1]), headers, b"".join(chunks))

    def send(
        self, method: str, target: str, body: Any = b"", headers: Mapping[str, str] | None = None
    ) -> Response:
        self.socket.sendall(self.message(method, target, body, headers))
        return self.receive()

    def call(self, method: str, target: str, body: Any = b"") -> Any:
        """The answer of a request that must succeed."""
        response = self.send(method, target, body)
        if response.status >= 300:
            raise AssertionError(f"{method} {target}: {response.status} {response.body[:500]!r}")
        return response.json

    def timed(self, message: bytes) -> tuple[float, Response]:
        """Seconds until the answer has arrived, which is taken to come in one piece."""
        started = time.perf_counter()
        self.socket.sendall(message)
        self.stream.peek(1)
        return time.perf_counter() - started, self.receive()

    def put(self, name: str, content: str | bytes) -> Any:
        return self.call("PUT", f"documents/{urllib.parse.quote(name)}", content)

    def query(self, query: str, **fields: Any) -> Any:
        return self.call("POST", "query", {"query": query, **fields})

    def texts(self, query: str, **fields: Any) -> list[str]:
        return [item["text"] for item in self.query(query, limit=-1, **fields)["items"]]

    def tune(self) -> Any:
        return self.call("POST", "tune", {})

    def indexes(self, kind: str) -> list[Any]:
        return [index for index in self.call("GET", "indexes")["indexes"] if index["kind"] == kind]


def run(*arguments: str | Path, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs a command of trodden to its end."""
    return subprocess.run(
        [BINARY, *arguments], capture_output=True, text=True, timeout=600, check=False, **options
    )


def wait_for(condition: Callable[[], Any], seconds: float = 30) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"the condition did not come true within {seconds} s")
        time.sleep(0.02)


class Daemon:
    """A daemon in a folder of its own; it tunes only when asked, unless a setting says so."""

    def __init__(
        self,
        *settings: str,
        arguments: Sequence[str | Path] = (),
        wrapper: Sequence[str | Path] = (),
        environment: Mapping[str, str] | None = None,
        binary: Path = BINARY,
    ) -> None:
        self.binary = binary
        self.folder = Path(tempfile.mkdtemp(prefix="trodden-"))
        self.data = self.folder / "data"
        self.settings = [] if "--config" in arguments else ["tuning.schedule=off"]
        self.settings += settings
        self.arguments = list(arguments)
        self.wrapper = list(wrapper)
        self.environment = {**os.environ, **(environment or {})}
        self.connections: list[Connection] = []
        self.start()

    def start(self) -> None:
        command = [
            *self.wrapper,
            self.binary,
            "serve",
            "--data",
            self.data,
            "--listen",
            "127.0.0.1:0",
        ]
        for setting in self.settings:
            command += ["--set", setting]
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                command + self.arguments, stdout=subprocess.PIPE, stderr=log, env=self.environment
            )
        assert self.process.stdout
        with self.process.stdout as out:
            line = out.readline().decode()
        if not line.startswith("listening on "):
            self.process.wait()
            raise AssertionError(f"the daemon did not start: {self.log}")
        self.url = line.split()[-1]
        self.port = int(self.url.rpartition(":")[2])
        self.client = self.connect()

    def connect(self) -> Connection:
        self.connections.append(Connection(self.port))
        return self.connections[-1]

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        while self.connections and how != signal.SIGKILL:
            self.connections.pop().close()
        if self.process.poll() is None:
            self.process.send_signal(how)
        status = self.process.wait(60)
        if status != 0 and status != -signal.SIGKILL:
            raise AssertionError(f"the daemon ended with status {status}: {self.log[-4000:]}")

    def restart(self, how: signal.Signals = signal.SIGTERM) -> None:
        self.stop(how)
        self.start()

    def run(self, command: str, *arguments: str | Path, **options: Any) -> str:
        """The output of a command against this daemon, which must succeed."""
        done = run(command, "--url", self.url, *arguments, executable=self.binary, **options)
        if done.returncode:
            raise AssertionError(f"{command} failed: {done.stderr[-2000:]}")
        return done.stdout

    @property
    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")

    def memory(self, field: str = "VmRSS") -> int:
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))

    def disk(self) -> int:
        with os.scandir(self.data) as entries:
            sizes = (self.size_of(entry) for entry in entries)
            return sum(sizes)

    @staticmethod
    def size_of(entry: os.DirEntry[str]) -> int:
        try:
            return entry.stat().st_size
        except FileNotFoundError:  # RocksDB has just compacted it away
            return 0

    def metric(self, name: str) -> float:
        lines = self.client.send("GET", "/metrics").body.decode().splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(f"trodden_{name}"))

    def __enter__(self) -> Daemon:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.stop()
        finally:
            shutil.rmtree(self.folder)
