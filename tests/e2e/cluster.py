"""Starts a private PostgreSQL and nodes on it. The benchmarks use this too."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from tests.e2e.daemon import ROOT, Daemon, wait_for


class Postgres:
    """It has a socket in a folder of its own, and no port."""

    def __init__(self, *settings: str) -> None:
        self.parent = Path(tempfile.mkdtemp(prefix="trodden-"))
        self.parent.chmod(0o711)
        self.folder = self.parent / "postgres"
        self.options = [word for setting in settings for word in ("-c", setting)]
        self.start()

    def address(self, database: str = "postgres") -> str:
        return f"host={self.folder} user=trodden dbname={database}"

    def start(self) -> None:
        with open(self.parent / "log", "ab") as log:
            command = [str(ROOT / "scripts/postgres"), str(self.folder), *self.options]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        ready = ["pg_isready", "--quiet", "--dbname", self.address()]
        wait_for(lambda: self.process.poll() is not None or not subprocess.call(ready), 60)
        assert self.process.poll() is None, (self.parent / "log").read_text()

    def stop(self, how: signal.Signals = signal.SIGINT) -> None:
        """SIGQUIT is as good as a crash."""
        if self.process.poll() is None:
            self.send_to_all(signal.SIGCONT)
            self.process.send_signal(how)
        self.process.wait(60)

    def processes(self) -> list[int]:
        pid = self.process.pid
        children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, check=False)
        return [pid, *map(int, children.stdout.split())]

    def send_to_all(self, how: signal.Signals) -> None:
        self.process.send_signal(how)
        for pid in self.processes():
            try:
                os.kill(pid, how)
            except ProcessLookupError:
                pass

    def sql(self, statement: str, database: str = "postgres") -> str:
        command = ["psql", "-XAt", "-v", "ON_ERROR_STOP=1", self.address(database), "-c", statement]
        return subprocess.check_output(command, text=True).strip()

    def __enter__(self) -> Postgres:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.stop(signal.SIGQUIT)
        finally:
            shutil.rmtree(self.parent)


class Cluster:
    """Nodes named n0, n1 and so on, which are stopped on exit."""

    def __init__(self, address: str, count: int, *settings: str, **options: Any) -> None:
        self.settings = [f"cluster.database={address}", *settings]
        self.options = options
        self.nodes: list[Daemon] = []
        try:
            for _ in range(count):
                self.add()
        except BaseException:
            self.__exit__()
            raise

    def add(self) -> Daemon:
        name = f"cluster.name=n{len(self.nodes)}"
        self.nodes.append(Daemon(*self.settings, name, **self.options))
        return self.nodes[-1]

    def running(self) -> list[Daemon]:
        return [node for node in self.nodes if node.process.poll() is None]

    def holders(self, collection: str = "default") -> dict[str, list[int]]:
        """The shards of each live node."""
        members = self.running()[0].client.call("GET", "/v1/cluster")["nodes"]
        return {m["name"]: m["shards"].get(collection, []) for m in members if m["alive"]}

    def settle(self, shards: int, replicas: int, collection: str = "default") -> None:
        """Waits until every running node has its share, and no more."""

        def is_even() -> bool:
            held = list(self.holders(collection).values())
            copies = min(replicas, len(held))
            return (
                len(held) == len(self.running())
                and sorted(sum(held, [])) == sorted(list(range(shards)) * copies)
                and max(map(len, held)) <= -(-shards * copies // len(held)) + (copies > 1)
            )

        wait_for(is_even, 120)

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *_: object) -> None:
        faults = []
        for node in self.nodes:
            try:
                if node.process.poll() is None:
                    node.process.send_signal(signal.SIGCONT)
                node.__exit__()
            except (AssertionError, subprocess.TimeoutExpired) as fault:
                node.process.kill()
                faults.append(fault)
        if faults:
            raise faults[0]
