"""A cluster whose nodes and database are killed, paused, wiped and restarted."""

import os
import random
import shutil
import signal
import socket
import threading
import time

from tests.e2e.case import Case
from tests.e2e.cluster import Cluster, Postgres
from tests.e2e.daemon import Connection, wait_for

QUICK = ["cluster.timeout=1s", "cluster.grace=1s"]
LAYOUTS = {
    "whole": {},
    "spread": {"shards": 5, "replicas": 2},
    "thin": {"shards": 3, "replicas": 1},
}
QUERIES = [
    {"query": "//e[@k = 2]", "fields": ["document", "path", "text"], "limit": 7, "offset": 3},
    {"query": "sum(//v) + count(//e)"},
    {"query": "(//e)[5]/v | (//e)[last()]"},
    {"query": "//e/@to=>e/v", "format": "text", "limit": -1},
    {"query": "r.e.v", "language": "rpe", "limit": 3},
    {"query": "$..v", "language": "jsonpath"},
    {"query": "for $e in //e group by $k := $e/@k return [$k, sum($e/v)]", "language": "xquery"},
    {"query": "(for $e in //e order by $e/v + 0 return $e)[position() < 4]", "language": "xquery"},
    {"query": "count(for $a in //e, $b in //e where $a/v = $b/v return 1)", "language": "xquery"},
]


def send(port, method, target, body=b""):
    """None if the node did not answer."""
    try:
        connection = Connection(port)
    except OSError:
        return None
    try:
        return connection.send(method, target, body)
    except OSError:
        return None
    finally:
        connection.close()


def essence(response):
    if "json" not in response.headers["content-type"]:
        return response.status, response.body
    return response.status, {key: value for key, value in response.json.items() if key != "took_us"}


class Trial:
    """Does each request on some node and, if that has taken effect, on a single daemon too."""

    def __init__(self, case, seed):
        self.case = case
        self.random = random.Random(seed)
        self.postgres = case.enterContext(Postgres())
        self.cluster = case.enterContext(
            Cluster(self.postgres.address(), 3, *QUICK, "tuning.schedule=every 1s")
        )
        self.single = case.daemon().client
        self.counts = {"compared": 0, "refused": 0}
        for name, layout in LAYOUTS.items():
            self.cluster.nodes[0].client.call("PUT", f"/v1/collections/{name}", layout)
            self.single.call("PUT", f"/v1/collections/{name}", {})

    def document(self):
        if self.random.random() < 0.2:
            return f'{{"v": {self.random.randrange(9)}}}'
        elements = "".join(
            f'<e id="i{n}" to="i{n // 2}" k="{self.random.randrange(4)}">'
            f"<v>{self.random.randrange(999) / 10}</v></e>"
            for n in range(self.random.randrange(1, 6))
        )
        padding = self.random.randbytes(1_500_000).hex() if self.random.random() < 0.02 else ""
        doctype = "<!DOCTYPE r [<!ATTLIST e id ID #IMPLIED to IDREF #IMPLIED>]>"
        return f"{doctype}<r>{elements}<p>{padding}</p></r>"

    def insist(self, method, target, body=b""):
        answers = []

        def is_answered():
            answers.append(send(self.random.choice(self.cluster.nodes).port, method, target, body))
            return answers[-1] and answers[-1].status != 503

        wait_for(is_answered, 90)
        return answers[-1]

    def write(self, port, collection):
        target = f"{collection}/documents/{self.random.randrange(15)}"
        request = (
            ("DELETE", target, "")
            if self.random.random() < 0.25
            else ("PUT", target, self.document())
        )
        answer = send(port, *request)
        if answer and answer.status != 503:
            self.case.assertEqual(essence(answer), essence(self.single.send(*request)))
            return
        # Settings that change nothing wait for the write, if it is still on its way.
        self.counts["refused"] += 1
        ahead = (
            self.insist("PUT", collection, {}).json["version"]
            - self.single.call("GET", collection)["version"]
        )
        is_ruled_out = answer and "nothing was written" in answer.json["detail"]
        self.case.assertIn(ahead, (0,) if is_ruled_out else (0, 1))
        if ahead:
            self.single.call(*request)

    def step(self, port):
        collection = f"/v1/collections/{self.random.choice(list(LAYOUTS))}"
        if self.random.random() < 0.5:
            self.write(port, collection)
            return
        request = ("POST", f"{collection}/query", self.random.choice(QUERIES))
        answer = send(port, *request)
        if answer and answer.status != 503:
            self.case.assertEqual(essence(answer), essence(self.single.send(*request)), request)
        self.counts["compared" if answer and answer.status != 503 else "refused"] += 1

    def kill(self, node):
        node.stop(signal.SIGKILL)
        time.sleep(0.3)
        node.start()

    def wipe(self, node):
        node.stop(signal.SIGKILL)
        shutil.rmtree(node.data)
        node.start()

    def pause(self, node):
        node.process.send_signal(signal.SIGSTOP)
        time.sleep(2.5)
        node.process.send_signal(signal.SIGCONT)

    def replace(self, node):
        node.stop(signal.SIGKILL)
        self.cluster.add()

    def restart_postgres(self, _):
        self.postgres.stop()
        self.postgres.start()

    def crash_postgres(self, _):
        self.postgres.stop(signal.SIGQUIT)
        self.postgres.start()

    def suffer(self, fault):
        """The fault strikes while requests are going to its victim and the others."""
        victim = self.random.choice(self.cluster.running())
        failures = []

        def strike():
            try:
                fault(victim)
            except Exception as failure:
                failures.append(failure)

        striker = threading.Timer(self.random.random() / 10, strike)
        striker.start()
        try:
            calm_steps = 0
            while calm_steps < 40:
                calm_steps += not striker.is_alive()
                refused = self.counts["refused"]
                self.step(self.random.choice(self.cluster.running() or [victim]).port)
                time.sleep(0.02 if refused < self.counts["refused"] else 0)
        finally:
            striker.join()
        self.case.assertEqual(failures, [])

    def compare_everything(self):
        for name in LAYOUTS:
            collection = f"/v1/collections/{name}"
            requests = [("GET", f"{collection}/documents", b"")]
            requests += [("POST", f"{collection}/query", query) for query in QUERIES]
            for node in self.cluster.running():
                for request in requests:
                    wanted = essence(self.single.send(*request))
                    wait_for(lambda: send(node.port, *request).status != 503, 60)
                    self.case.assertEqual(essence(self.insist(*request)), wanted)
            self.case.assertTrue(self.insist("POST", f"{collection}/check").json["ok"])


class Relay:
    """Stands between a node and PostgreSQL's socket, and can break a connection at its COMMIT."""

    def __init__(self, folder, postgres):
        self.target = str(postgres.folder / ".s.PGSQL.5432")
        self.listener = socket.create_server(str(folder / ".s.PGSQL.5432"), family=socket.AF_UNIX)
        self.delivers = (
            None  # the next COMMIT of a write is cut off: after it is passed on, or before
        )
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        while True:
            try:
                near = self.listener.accept()[0]
            except OSError:
                return
            far = socket.socket(socket.AF_UNIX)
            far.connect(self.target)
            threading.Thread(target=self.pump, args=[near, far], daemon=True).start()
            threading.Thread(target=self.pump, args=[far, near], daemon=True).start()

    def pump(self, source, sink):
        is_write = False
        with source, sink:
            try:
                while data := source.recv(1 << 16):
                    is_write = data.endswith(b"BEGIN\0") or (is_write and b"BEGIN" not in data)
                    if is_write and data.endswith(b"COMMIT\0") and self.delivers is not None:
                        source.shutdown(socket.SHUT_RDWR)
                        sink.sendall(data if self.delivers else b"")
                        self.delivers = None
                        break
                    sink.sendall(data)
                sink.shutdown(socket.SHUT_WR)
            except OSError:
                pass

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()


class Faults(Case):
    def test_no_answer_differs_and_no_write_is_lost_or_doubled(self):
        for seed in range(1, 1 + int(os.environ.get("TRODDEN_SEEDS", 1))):
            with self.subTest(seed=seed):
                trial = Trial(self, seed)
                faults = [
                    trial.kill,
                    trial.wipe,
                    trial.pause,
                    trial.replace,
                    trial.restart_postgres,
                    trial.crash_postgres,
                ]
                for fault in trial.random.sample(faults * 2, 2 * len(faults)):
                    trial.suffer(fault)
                trial.compare_everything()
                self.assertGreater(trial.counts["compared"], 150, trial.counts)
                self.assertGreater(trial.counts["refused"], 3, trial.counts)
            self.doCleanups()

    def test_a_commit_whose_answer_is_lost_happens_once(self):
        postgres = self.enterContext(Postgres("fsync=off"))
        relay = Relay(self.folder, postgres)
        self.addCleanup(relay.close)
        client = (
            self.enterContext(Cluster(f"host={self.folder} user=trodden dbname=postgres", 1))
            .nodes[0]
            .client
        )
        for version, delivers in enumerate([True, False, True], 1):
            relay.delivers = delivers
            answer = client.send("PUT", f"documents/{version}", "<a/>", {"If-None-Match": "*"})
            self.assertIsNone(relay.delivers)
            self.assertEqual((answer.status, answer.json.get("version")), (201, version))
        self.assertEqual(client.call("GET", "")["version"], 3)

    def test_without_the_database_local_reads_go_on_and_all_recovers(self):
        postgres = self.enterContext(Postgres("fsync=off"))
        cluster = self.enterContext(Cluster(postgres.address(), 2, *QUICK))
        first, second = cluster.nodes
        spread = "/v1/collections/spread"
        first.client.call("PUT", spread, {"shards": 4, "replicas": 1})
        for number in range(8):
            first.client.put(str(number), "<a/>")
            first.client.call("PUT", f"{spread}/documents/{number}", "<a/>")
        outages = [
            (postgres.stop, postgres.start),
            (
                lambda: postgres.send_to_all(signal.SIGSTOP),
                lambda: postgres.send_to_all(signal.SIGCONT),
            ),
        ]
        for begin, end in outages:
            for target in ("query", f"{spread}/query"):
                wait_for(lambda: second.client.send("POST", target, {"query": "/a"}).status == 200)
            begin()
            self.assertProblem(first.client.send("PUT", "documents/x", "<a/>"), 503, "database")
            self.assertProblem(
                second.client.send("POST", "query", {"query": "/a"}), 503, "database"
            )
            wait_for(lambda: first.client.send("GET", "/readyz").status == 503)
            self.assertEqual(first.client.call("GET", "/v1/cluster")["database"], "unreachable")
            for target in ("query", f"{spread}/query"):
                self.assertEqual(
                    second.client.call(
                        "POST", target, {"query": "count(/a)", "consistency": "local"}
                    )["value"],
                    8,
                )
            end()
            wait_for(
                lambda: all(
                    node.client.send("GET", "/readyz").status == 200 for node in cluster.nodes
                )
            )
        postgres.stop()
        second.restart()
        self.assertEqual(second.client.query("count(/a)", consistency="local")["value"], 8)

    def test_a_node_halts_if_the_database_has_lost_what_it_saw(self):
        postgres = self.enterContext(Postgres("fsync=off"))
        cluster = self.enterContext(Cluster(postgres.address(), 1))
        node = cluster.nodes[0]
        node.client.put("a", "<a/>")
        node.stop()
        postgres.sql("CREATE DATABASE backup TEMPLATE postgres", "template1")
        node.start()
        node.client.put("lost", "<lost/>")
        node.stop()
        postgres.sql("ALTER DATABASE postgres RENAME TO newer", "template1")
        postgres.sql("ALTER DATABASE backup RENAME TO postgres", "template1")
        cluster.add().client.put("other", "<other/>")
        node.start()
        self.assertProblem(
            node.client.send("POST", "query", {"query": "/*"}), 503, "another history"
        )
        self.assertProblem(node.client.send("GET", "/readyz"), 503, "another history")
        node.stop()
        shutil.rmtree(node.data)
        node.start()
        self.assertEqual(node.client.query("name(/*[not(self::a)])")["value"], "other")

        # A node that runs meanwhile finds out at its next read, though nothing has told it.
        for table in ("commits", "collections"):
            postgres.sql(f"UPDATE trodden.{table} SET chain = 1")
        self.assertProblem(
            node.client.send("POST", "query", {"query": "/*"}), 503, "another history"
        )
