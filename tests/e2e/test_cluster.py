"""Replicas and shards on a private PostgreSQL. test_cluster_faults.py breaks them."""

import os
import signal
import subprocess
import threading

from tests.e2e.case import TRAILS, Case, library
from tests.e2e.cluster import Cluster, Postgres
from tests.e2e.daemon import BINARY, ROOT, Connection, run, wait_for
from tests.e2e.tls import TlsProxy

QUICK = ["cluster.timeout=2s", "cluster.grace=1s"]


def noise(size):
    """A document whose blocks do not compress into one parcel."""
    return "<r>" + "".join(f"<a>{os.urandom(500).hex()}</a>" for _ in range(size // 1000)) + "</r>"


class ClusterCase(Case):
    databases = 0

    @classmethod
    def setUpClass(cls):
        cls.postgres = cls.enterClassContext(Postgres("fsync=off"))

    def new_database(self):
        ClusterCase.databases += 1
        self.database = f"d{ClusterCase.databases}"
        self.postgres.sql(f"CREATE DATABASE {self.database}")
        return self.postgres.address(self.database)

    def cluster(self, count=3, *settings):
        self.address = self.new_database()
        return self.enterContext(Cluster(self.address, count, *QUICK, *settings))

    def rows(self, table):
        return int(self.postgres.sql(f"SELECT count(*) FROM trodden.{table}", self.database))

    def assertSame(self, one, other, method, target, body=b""):
        found, wanted = (daemon.client.send(method, target, body) for daemon in (one, other))
        self.assertEqual(found.status, wanted.status, (target, found.body))
        if "json" not in wanted.headers["content-type"]:
            self.assertEqual(found.body, wanted.body)
            return
        answers = [answer.json for answer in (found, wanted)]
        for answer in answers:
            for name in ("took_us", "shards", "replicas", "warnings" if "query" in target else ""):
                answer.pop(name, None)
        self.assertEqual(*answers)


class Replicas(ClusterCase):
    def test_every_kind_of_write_on_any_node_is_seen_on_all(self):
        single = self.daemon()
        for layout in ({}, {"shards": 4, "replicas": 1}):
            with self.subTest(layout):
                nodes = self.cluster().nodes
                single.client.send("DELETE", "")
                single.client.call("PUT", "", {})
                self.assertEqual(nodes[0].client.send("PUT", "", layout).status, 201)
                self.write_everything(nodes, single)

    def write_everything(self, nodes, single):
        rule = {"from": "//p:b/@to", "to": "//p:b/@id", "scope": "document"}
        link = {"from": "(//book)[2]", "to": "/library/map"}
        writes = [
            ("PUT", "documents/a.xml", library(5)),
            ("PUT", "dtds/e.dtd", '<!ENTITY e "from the DTD">'),
            ("PUT", "documents/b.xml", '<!DOCTYPE r SYSTEM "e.dtd"><r>&e;</r>'),
            ("PUT", "documents/c.xml", '<r xmlns:p="urn:p"><p:b id="1" to="1"/></r>'),
            ("PUT", "", {"references": [rule]}),
            ("POST", "links", link),
            ("PUT", "documents/large.xml", noise(5_000_000)),
            ("PUT", "documents/bad.xml", "<a>"),
            ("DELETE", "links", link),
            ("DELETE", "links", link),
            ("POST", "links", link),
            ("PUT", "documents/b.xml", '{"json": [1, 2]}'),
            ("DELETE", "documents/a.xml", ""),
            ("DELETE", "documents/a.xml", ""),
            ("PUT", "", {"shard": 1}),
            ("DELETE", "", ""),
            ("PUT", "documents/a.xml", "<again/>"),
        ]
        reads = [
            ("GET", "", ""),
            ("GET", "documents?offset=1", ""),
            ("GET", "documents/b.xml", ""),
            ("GET", "profile?technique=path", ""),
            ("POST", "query", {"query": "//book/@after=>book/title | //book=>map | //*:b/@to=>*"}),
            ("POST", "query", {"query": "string-join(//a[last()])", "language": "xquery"}),
        ]
        for turn, write in enumerate(writes):
            self.assertSame(nodes[turn % 3], single, *write)
            for at, read in enumerate(reads):
                self.assertSame(nodes[(turn + at + 1) % 3], single, *read)

    def test_if_match_holds_across_nodes(self):
        nodes = self.cluster().nodes
        nodes[0].client.put("n.xml", "<n>0</n>")

        def count_up(client):
            for _ in range(15):
                for _ in range(1000):
                    read = client.send("GET", "documents/n.xml")
                    value = int(read.body.split(b"<n>")[1].split(b"<")[0])
                    condition = {"If-Match": read.headers["etag"]}
                    put = client.send("PUT", "documents/n.xml", f"<n>{value + 1}</n>", condition)
                    if put.status != 412:
                        break

        threads = [threading.Thread(target=count_up, args=[node.connect()]) for node in nodes * 2]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        self.assertEqual(nodes[1].client.texts("/n"), ["90"])
        etag = nodes[0].client.send("GET", "").headers["etag"]
        self.assertEqual(nodes[1].client.send("GET", "", "", {"If-None-Match": etag}).status, 304)
        self.assertProblem(nodes[2].client.send("DELETE", "", "", {"If-Match": '"x"'}), 412)
        self.assertEqual(nodes[2].client.send("DELETE", "", "", {"If-Match": etag}).status, 200)

    def test_the_dead_are_trimmed_and_a_node_far_behind_keeps_its_indexes(self):
        first, second = self.cluster(2).nodes
        first.client.put("kept.xml", library(3000))
        first.client.put("gone.xml", noise(3_000_000))
        first.client.call("POST", "links", {"from": "/library/map", "to": "(//book)[1]"})
        first.client.call("PUT", "/v1/collections/other/documents/a", noise(3_000_000))
        for number in range(20):
            second.client.query(f"//book[year = {number}]")
        second.client.tune()
        second.stop()
        first.client.call("DELETE", "documents/gone.xml")
        first.client.call("DELETE", "links", {"from": "/library/map", "to": "(//book)[1]"})
        first.client.call("DELETE", "/v1/collections/other")
        self.assertProblem(first.client.send("PUT", "documents/x", noise(3_000_000)[:-2]), 400)
        for number in range(5):
            first.client.put("new.xml", f"<new>{number}</new>")
        tables = ("documents", "parts", "links", "commits", "uploads", "dropped")
        wait_for(lambda: [self.rows(table) for table in tables] == [2, 0, 0, 1, 0, 0])
        second.start()
        self.assertEqual(second.client.texts("/new | /r | //map=>book"), ["4"])
        self.assertTrue(second.client.indexes("value"))
        self.assertTrue(second.client.call("POST", "check")["ok"])
        wait_for(lambda: second.metric('documents{collection="other"') == 0)

    def test_each_replica_learns_only_the_shapes_that_are_routed_to_it(self):
        nodes = self.cluster(3, "cluster.routing=on").nodes
        names = [f"k{number}" for number in range(12)]
        row = "".join(f"<{name}>{{0}}</{name}>" for name in names)
        nodes[0].client.put(
            "a.xml", f"<r>{''.join(f'<e>{row}</e>'.format(n) for n in range(2000))}</r>"
        )
        wait_for(lambda: all(node.metric("cluster_lag") == 0 for node in nodes))
        for node in nodes:
            node.client.call("GET", "/v1/cluster")
        for turn in range(9):
            for name in names:
                self.assertEqual(
                    nodes[turn % 3].client.texts(f"//e[{name} = {turn}]/k0"), [f"{turn}"]
                )
        nodes[0].client.tune()
        learned = [[index["target"] for index in node.client.indexes("value")] for node in nodes]
        self.assertEqual(len(sum(learned, [])), len(names), learned)
        self.assertTrue(all(learned), learned)
        for node in nodes:
            export = node.client.send(
                "POST",
                "query",
                {"query": "//k1", "format": "text", "limit": -1, "columns": {"all": "../*"}},
            )
            self.assertEqual(export.headers["trodden-count"], "2000")
            self.assertIn("several values", export.headers["trodden-warning"])
            self.assertProblem(
                node.client.send("POST", "query", {"query": "1 div 0", "language": "xquery"}),
                400,
                "FOAR0001",
            )
        nodes[2].stop(signal.SIGKILL)
        for name in names:
            self.assertEqual(nodes[0].client.texts(f"//e[{name} = 7]/k0"), ["7"])


class Shards(ClusterCase):
    def fill(self, client, documents=40):
        for number in range(documents):
            client.put(f"{number}.xml", f"<r><n>{number}</n></r>")
        return [str(number) for number in range(documents)]

    def test_shards_move_to_a_new_node_and_from_a_dead_one_while_queries_go_on(self):
        cluster = self.cluster(2)
        client = cluster.nodes[0].client
        client.call("PUT", "", {"shards": 12, "replicas": 2})
        wanted = self.fill(client)
        answers = []
        is_done = threading.Event()

        def keep_asking(connection):
            while not is_done.wait(0.005):
                answer = connection.send("POST", "query", {"query": "//n", "format": "text"})
                answers.append(answer.body.decode().split())

        asker = threading.Thread(target=keep_asking, args=[cluster.nodes[0].connect()])
        asker.start()
        try:
            cluster.add()
            wait_for(lambda: list(map(len, cluster.holders().values())) == [8, 8, 8], 120)
            cluster.nodes[1].stop(signal.SIGKILL)
            cluster.settle(12, 2)
        finally:
            is_done.set()
            asker.join()
        self.assertEqual([answer for answer in answers if answer != wanted], [])

    def test_a_missing_shard_is_a_503_until_another_node_has_taken_it(self):
        cluster = self.cluster(3, "cluster.grace=3s")
        client = cluster.nodes[0].client
        client.call("PUT", "", {"shards": 6, "replicas": 1})
        wanted = self.fill(client)
        cluster.settle(6, 1)
        cluster.nodes[2].stop(signal.SIGKILL)
        self.assertProblem(client.send("POST", "query", {"query": "count(//n)"}), 503, "shard")
        client.put("late.xml", "<r><n>late</n></r>")
        wait_for(lambda: cluster.nodes[0].metric("cluster_shards_missing") > 0)
        wait_for(lambda: client.send("POST", "query", {"query": "//n"}).status == 200)
        self.assertEqual(client.texts("//n"), [*wanted, "late"])

    def test_references_beyond_a_document_and_other_layouts_are_refused_with_the_reason(self):
        client = self.cluster(1).nodes[0].client
        client.call("PUT", "dtds/e.dtd", '<!ENTITY e "kept">')
        answer = client.call("PUT", "", {"shards": 3})
        self.assertEqual((answer["shards"], answer["replicas"]), (3, 2))
        client.put("a", '<!DOCTYPE a SYSTEM "e.dtd"><a>&e;</a>')
        client.put("b", "<b/>")
        self.assertEqual(client.texts("/a"), ["kept"])
        within = "stay within their document"
        self.assertProblem(
            client.send("PUT", "", {"references": [{"from": "//a", "to": "//b"}]}), 400, within
        )
        self.assertProblem(client.send("POST", "links", {"from": "/a", "to": "/b"}), 400, within)
        self.assertProblem(client.send("PUT", "", {"shards": 4}), 400, "trodden export")
        self.assertProblem(client.send("PUT", "", {"shards": 5000}), 400, "1024")
        self.assertEqual(client.call("PUT", "", {"replicas": 1})["replicas"], 1)
        self.assertProblem(
            self.daemon().client.send("PUT", "", {"shards": 2}), 400, "cluster.database"
        )

    def test_the_shards_learn_and_report_together(self):
        cluster = self.cluster()
        node = cluster.nodes[0]
        single = self.daemon()
        node.client.call("PUT", "", {"shards": 4, "replicas": 2})
        records = self.file("books.xml", library(4000))
        for daemon in (node, single):
            daemon.run("load", "--records", "book", "--key", "@id", records)
        cluster.settle(4, 2)
        for number in range(20):
            self.assertEqual(node.client.texts(f"/book[year = {number}]/@id"), [f"b{number}"])
        self.assertEqual(
            {change["shard"] for change in node.client.tune()["changes"]}, {0, 1, 2, 3}
        )
        self.assertIn("value", node.client.query("/book[year = 5]", explain=True)["plan"]["used"])
        self.assertEqual(len(node.client.indexes("value")), 4)
        self.assertEqual(node.client.call("GET", "workload")["shapes"][0]["count"], 20)
        self.assertTrue(node.client.call("GET", "tunings")["tunings"])
        self.assertTrue(node.client.call("POST", "check")["ok"])
        counts = [
            {path["path"]: path["count"] for path in daemon.client.call("GET", "paths")["paths"]}
            for daemon in (node, single)
        ]
        self.assertEqual(*counts)
        self.assertEqual(node.run("query", "//title"), single.run("query", "//title"))
        self.assertRegex(node.run("status"), r"n1 +http://\S+ +alive +\d+ +default: \d")
        self.assertRegex(node.run("status"), r"value .* shard 0: \S*/year")
        self.assertEqual(sum(other.metric("cluster_shards ") for other in cluster.nodes), 8)

    def test_a_long_answer_stays_at_one_version_while_writes_go_on(self):
        nodes = self.cluster(2, "limits.query_memory=4M").nodes
        nodes[0].client.call("PUT", "", {"shards": 4, "replicas": 1})
        documents = [noise(2_000_000) for _ in range(8)]
        for number, document in enumerate(documents):
            nodes[0].client.put(f"{number}.xml", document)
        reader = nodes[0].connect()
        reader.socket.sendall(
            reader.message("POST", "query", {"query": "//a", "format": "text", "limit": -1})
        )
        reader.stream.peek(1)
        for number in range(8):
            nodes[1].client.call("DELETE", f"documents/{number}.xml")
        wait_for(lambda: self.rows("documents") == 0)
        wanted = (
            "".join(documents)
            .replace("<r>", "")
            .replace("</r>", "")
            .replace("<a>", "")
            .replace("</a>", "\n")
        )
        self.assertTrue(reader.receive().body.decode() == wanted)


class Operation(ClusterCase):
    def test_a_store_moves_into_a_cluster_and_back_out(self):
        single = self.daemon()
        single.client.put("gone.xml", "<gone/>")
        single.client.call("PUT", "dtds/e.dtd", '<!ENTITY e "kept">')
        single.client.put("large.xml", noise(3_000_000))
        single.run("load", TRAILS)
        single.client.call("DELETE", "documents/gone.xml")
        single.client.call("POST", "links", {"from": "(//trail)[1]", "to": "(//hut)[1]"})
        single.stop()
        node = self.cluster(1).nodes[0]
        database = ["--set", f"cluster.database={self.address}"]
        self.assertEqual(
            run("import", "--data", single.data, "--shards", "3", *database).returncode, 0
        )
        self.assertIn("already", run("import", "--data", single.data, *database).stderr)
        copy = self.daemon()
        copy.stop()
        self.assertEqual(run("export", "--data", copy.data, *database).returncode, 0)
        single.start()
        copy.start()
        for daemon in (single, node, copy):
            daemon.client.put("e.xml", '<!DOCTYPE e SYSTEM "e.dtd"><e>&e;</e>')
        for daemon in (node, copy):
            for target in ("", "documents", "documents/large.xml", "query?query=//trail%3D>hut|/e"):
                self.assertSame(daemon, single, "GET", target)

    def test_a_store_is_never_mistaken_for_another_kind_or_another_cluster(self):
        node = self.cluster(1).nodes[0]
        node.client.put("a", "<a/>")
        serve = ["serve", "--listen", "127.0.0.1:0", "--data"]
        own = ["--set", f"cluster.database={self.address}", "--set", "cluster.timeout=2s"]
        twin = run(*serve, self.folder / "twin", *own, "--set", "cluster.name=n0")
        self.assertIn("another cluster.name", twin.stderr)
        node.stop()
        self.assertIn("trodden export", run(*serve, node.data).stderr)
        self.assertIn("trodden export", run("query", "--data", node.data, "/a").stderr)
        other = ["--set", f"cluster.database={self.new_database()}"]
        self.assertIn("another cluster", run(*serve, node.data, *other).stderr)
        run("load", "--data", self.folder / "single", TRAILS)
        self.assertIn("trodden import", run(*serve, self.folder / "single", *own).stderr)
        self.assertEqual(run("import", "--data", node.data, *other).returncode, 0)
        self.assertEqual(self.rows("documents"), 1)

    def test_nodes_use_the_full_token_and_a_reader_gains_nothing(self):
        tokens = [
            f"server.token_file={self.file('full', 'full')}",
            f"server.read_token_file={self.file('read', 'read')}",
        ]
        client = self.cluster(2, *tokens).nodes[0].client
        full, read = ({"Authorization": f"Bearer {token}"} for token in ("full", "read"))
        self.assertEqual(client.send("PUT", "", {"shards": 8, "replicas": 1}, full).status, 201)
        for number in range(10):
            client.send("PUT", f"documents/{number}", "<a/>", full)
        self.assertEqual(
            client.send("POST", "query", {"query": "count(/a)"}, read).json["value"], 10
        )
        routed = {**read, "Trodden-Routed": "1-1"}
        for method, target in (("POST", "/v1/cluster/calls"), ("POST", "tune"), ("DELETE", "")):
            self.assertProblem(client.send(method, target, "", routed), 403)
        self.assertProblem(client.send("GET", "/v1/cluster"), 401)
        self.assertEqual(client.send("GET", "/readyz").status, 200)
        for junk in (
            b"",
            b"\x01",
            b"\x01\x01\x01\x00\x00\x01\x07default\x00\x03abc",
            os.urandom(50),
        ):
            self.assertIn(
                client.send("POST", "/v1/cluster/calls", junk, full).status, (200, 400, 500)
            )

    def test_a_node_behind_tls_is_called_only_by_those_that_trust_its_certificate(self):
        proxy = self.enterContext(TlsProxy(self.folder))
        settings = [f"cluster.database={self.new_database()}", *QUICK]
        hidden = self.daemon(*settings, "cluster.name=hidden", f"cluster.url={proxy.url}")
        proxy.behind = hidden.port
        trusting = self.daemon(*settings, f"cluster.ca_file={proxy.certificate}")
        wary = self.daemon(*settings)
        hidden.client.call("PUT", "", {"shards": 3, "replicas": 1})
        for number in range(20):
            hidden.client.put(f"{number}.xml", f"<n>{number}</n>")

        def shares():
            nodes = hidden.client.call("GET", "/v1/cluster")["nodes"]
            return [len(node["shards"].get("default", [])) for node in nodes]

        wait_for(lambda: shares() == [1, 1, 1], 60)
        self.assertEqual(trusting.client.texts("//n"), [str(number) for number in range(20)])
        self.assertProblem(wary.client.send("POST", "query", {"query": "//n"}), 503, "certificate")

    def test_the_password_is_shown_nowhere(self):
        serve = ["serve", "--listen", "127.0.0.1:0", "--data", self.folder / "data", "--set"]
        for address in (
            "host=x password='s3cret",
            "postgresql://u:x@s3cret@h/d",
            "postgresql://u:s3cret/x@h/d",
            "s3cret",
            "password=s3cret" + " " * 5000 + "a=b",
        ):
            refused = run(*serve, f"cluster.database={address}")
            self.assertEqual(refused.returncode, 1)
            self.assertNotIn("s3cret", refused.stderr)
        node = self.daemon(
            f"cluster.database=host={self.folder} password=s3cret", "server.log_level=debug"
        )
        shown = [
            node.client.send("GET", target)
            for target in ("/readyz", "/v1/cluster", "/metrics", "/v1/server", "")
        ]
        self.assertEqual([answer.status for answer in shown], [503, 200, 200, 200, 503])
        self.assertNotIn("s3cret", node.log + "".join(answer.body.decode() for answer in shown))

    def test_the_script_runs_three_nodes_and_leaves_nothing(self):
        self.folder.chmod(0o711)
        environment = {
            **os.environ,
            "TRODDEN": str(BINARY),
            "TRODDEN_PORT": "0",
            "TMPDIR": str(self.folder),
        }
        command = [ROOT / "scripts/cluster", "--shards", "4"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
        ) as script:
            try:
                ports = [int(script.stdout.readline().rpartition(b":")[2]) for _ in range(3)]
                client = Connection(ports[2])
                self.addCleanup(client.close)
                self.assertEqual(len(client.call("GET", "/v1/cluster")["nodes"]), 3)
                self.assertTrue(client.texts("//trail"))
            finally:
                script.terminate()
        self.assertEqual(script.returncode, 0)
        self.assertEqual(list(self.folder.iterdir()), [])
        self.assertRaises(ConnectionRefusedError, Connection, ports[0])
