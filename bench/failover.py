"""Kills the leader of three PostgreSQL servers under Patroni, while a cluster takes writes."""

from __future__ import annotations

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
import urllib.request
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from bench import report
from tests.e2e.cluster import Cluster
from tests.e2e.daemon import ROOT, Daemon, wait_for

# The least that Patroni allows. Its lease sets how long there is no leader.
PATRONI_TIMES = {"ttl": 20, "loop_wait": 2, "retry_timeout": 3}


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def kill_tree(pid: int) -> None:
    """As the loss of a machine would: no process gets to say goodbye."""
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGSTOP)
        children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, check=False)
        for child in children.stdout.split():
            kill_tree(int(child))
        os.kill(pid, signal.SIGKILL)


def launch(folder: Path, name: str, *command: str | Path) -> subprocess.Popen[bytes]:
    user = "postgres" if os.geteuid() == 0 else None
    with open(folder / f"{name}.log", "wb") as log:
        environment = {"PATH": "/usr/bin:/bin", "HOME": str(folder)}
        return subprocess.Popen(
            command, stdout=log, stderr=log, cwd=folder, user=user, env=environment
        )


class Server:
    """One PostgreSQL and its Patroni, on loopback."""

    def __init__(self, folder: Path, name: str, etcd: int, password: str) -> None:
        self.port, self.api = free_port(), free_port()
        self.data = folder / name
        programs = max(
            Path("/usr/lib/postgresql").glob("*/bin"), key=lambda p: float(p.parent.name)
        )
        account = {"username": "postgres", "password": password}
        rules = [
            f"host {database} all 127.0.0.1/32 scram-sha-256" for database in ("all", "replication")
        ]
        strict = {"synchronous_mode": True, "synchronous_mode_strict": True}
        # The other standby may be ahead of the one that is promoted, and must be able to go back.
        rewind = {"postgresql": {"use_pg_rewind": True}}
        dcs: dict[str, object] = {**PATRONI_TIMES, **strict, **rewind}
        settings = {
            "scope": "trodden",
            "name": name,
            "etcd3": {"host": f"127.0.0.1:{etcd}"},
            "restapi": dict.fromkeys(("listen", "connect_address"), f"127.0.0.1:{self.api}"),
            "watchdog": {"mode": "off"},
            "bootstrap": {
                "dcs": dcs,
                "initdb": ["data-checksums"],
            },
            "postgresql": {
                **dict.fromkeys(("listen", "connect_address"), f"127.0.0.1:{self.port}"),
                "data_dir": str(self.data),
                "bin_dir": str(programs),
                "pgpass": str(folder / f"{name}.pgpass"),
                "authentication": {
                    "superuser": account,
                    "replication": {**account, "username": "standby"},
                },
                "parameters": {"unix_socket_directories": str(folder)},
                "pg_hba": rules,
            },
        }
        path = folder / f"{name}.yml"
        path.write_text(json.dumps(settings))
        self.patroni = launch(folder, name, "/usr/bin/patroni", path)

    def members(self) -> list[dict[str, Any]]:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://127.0.0.1:{self.api}/cluster", timeout=5) as answer:
                return list(json.load(answer)["members"])
        except (OSError, KeyError):
            return []

    def kill(self) -> None:
        if self.patroni.poll() is not None:
            return
        kill_tree(self.patroni.pid)
        self.patroni.wait()
        with suppress(FileNotFoundError):
            kill_tree(int((self.data / "postmaster.pid").read_text().split()[0]))


def start_servers(stack: ExitStack, password: str) -> list[Server]:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="trodden-")))
    if os.geteuid() == 0:
        shutil.chown(folder, "postgres")
    port = free_port()
    url, peer = f"http://127.0.0.1:{port}", f"http://127.0.0.1:{free_port()}"
    urls = ["--listen-client-urls", url, "--advertise-client-urls", url, "--listen-peer-urls", peer]
    etcd = launch(folder, "etcd", "/usr/bin/etcd", "--data-dir", folder / "etcd", *urls)
    stack.callback(etcd.wait)
    stack.callback(etcd.kill)
    servers = []
    for number in range(3):
        servers.append(Server(folder, f"p{number}", port, password))
        stack.callback(servers[-1].kill)

    def has_standbys() -> bool:
        running = [
            m["role"] for m in servers[0].members() if m["state"] in ("running", "streaming")
        ]
        return sorted(running) == ["leader", "replica", "sync_standby"]

    wait_for(has_standbys, 180)
    return servers


class Writer(threading.Thread):
    """Stores new documents through one node, and notes when each was answered."""

    def __init__(self, node: Daemon, prefix: str) -> None:
        super().__init__()
        self.client = node.connect()
        self.prefix = prefix
        self.answered: dict[str, float] = {}
        self.slowest_refusal = 0.0
        self.is_done = threading.Event()

    def run(self) -> None:
        number = 0
        while not self.is_done.is_set():
            number += 1
            name, started = f"{self.prefix}-{number}", time.monotonic()
            if self.client.send("PUT", f"documents/{name}", f"<w>{name}</w>").status == 201:
                self.answered[name] = time.monotonic()
            else:
                self.slowest_refusal = max(self.slowest_refusal, time.monotonic() - started)
                time.sleep(0.05)


def failover() -> None:
    """kills Patroni's leader under writes, and checks that none that was answered is lost"""
    subprocess.run([ROOT / "scripts/install", "cluster", "failover"], check=True)
    password = os.urandom(16).hex()
    with ExitStack() as stack:
        servers = start_servers(stack, password)
        hosts = ",".join(f"127.0.0.1:{server.port}" for server in servers)
        cluster = stack.enter_context(
            Cluster(f"postgresql://postgres:{password}@{hosts}/postgres", 3)
        )
        writers = [Writer(node, f"w{number}") for number, node in enumerate(cluster.nodes * 2)]
        for writer in writers:
            writer.start()
            stack.callback(writer.join)
            stack.callback(writer.is_done.set)
        time.sleep(5)
        leader = next(member for member in servers[0].members() if member["role"] == "leader")
        before = sum(len(writer.answered) for writer in writers)
        next(server for server in servers if server.port == leader["port"]).kill()
        local = cluster.nodes[0].client.query("count(/w)", consistency="local")["value"]
        wait_for(lambda: sum(len(writer.answered) for writer in writers) > before + 2000, 180)
        for writer in writers:
            writer.is_done.set()
            writer.join()
        answered = {name: at for writer in writers for name, at in writer.answered.items()}
        for node in cluster.nodes:
            stored = node.client.texts("/w")
            if set(answered) - set(stored) or node.client.call("GET", "")["version"] != len(stored):
                raise SystemExit("an answered write was lost, or one was applied twice")
    times = sorted(answered.values())
    report.heading("figure", "value")
    report.row("writes a second before, from six clients", f"{before / 5:,.0f}")
    report.row("the gap in writes", report.duration(max(b - a for a, b in zip(times, times[1:]))))
    report.row("the slowest 503", report.duration(max(w.slowest_refusal for w in writers)))
    report.row("documents that a `local` read saw in the gap", f"{local:,}")
    report.row("answered writes", f"{len(answered):,}")
    report.row("of those, missing on some node", len(set(answered) - set(stored)))
    report.row("refused writes that were committed all the same", len(stored) - len(answered))
