"""Each limit refuses quickly and clearly, under a cap on memory, and the daemon lives on."""

import gzip
import resource
import socket
from pathlib import Path

from tests.e2e.case import SANITIZED, SLOW, Case, wide
from tests.e2e.daemon import wait_for

CAP = [] if SANITIZED else ["prlimit", f"--data={1 << 30}"]  # a sanitizer maps far more


def is_closed(connection):
    try:
        return not connection.socket.recv(1, socket.MSG_DONTWAIT)
    except BlockingIOError:
        return False
    except ConnectionError:
        return True


class Limits(Case):
    def daemon(self, *settings):
        daemon = super().daemon(*settings, wrapper=CAP)
        daemon.client.socket.settimeout(30)
        daemon.client.put("wide", wide())
        return daemon

    def test_documents_past_a_limit_are_refused(self):
        client = self.daemon("limits.body=1M", "limits.decompressed=8M").client
        laughs = "".join(f"<!ENTITY e{n + 1} '{f'&e{n};' * 10}'>" for n in range(12))
        chain = "".join(f"<!ENTITY e{n + 1} '&e{n};'>" for n in range(30000))
        default = f"<!DOCTYPE r [<!ATTLIST a k CDATA '{'x' * 50000}'>]><r>{'<a/>' * 4000}</r>"
        defaults = "".join(f"<!ATTLIST a k{n} CDATA ''>" for n in range(2000))
        prefixes = "".join(f" xmlns:p{n}='u{n}'" for n in range(1000))
        for content, status, part in [
            (f"<a{prefixes}{prefixes.replace(':p', ':q')}/>", 422, "may declare 1024"),
            (f"<a{prefixes}>" * 17, 422, "16384 declarations"),
            ("<a>" + "x" * 2000000 + "</a>", 413, "limits.body"),
            (default, 422, "defaults"),
            (default.replace(" k ", " xmlns:k "), 422, "defaults"),
            (f"<!DOCTYPE r [{defaults}]><r>{'<a/>' * 4000}</r>", 422, "defaults"),
            ("<a>" * 20000, 422, "limits.depth"),
            ("[" * 20000, 422, "limits.depth"),
            (gzip.compress(b"<a>" + b"x" * 50000000), 413, "limits.decompressed"),
            (f"<!DOCTYPE a [<!ENTITY e0 'ha'>{laughs}]><a>&e12;</a>", 422, "entities"),
            (f"<!DOCTYPE a [<!ENTITY e0 'ha'>{laughs}]><a k='&e12;'/>", 422, "entities"),
            (f"<!DOCTYPE a [<!ENTITY e0 'ha'>{chain}]><a>&e30000;</a>", 422, "entities"),
        ]:
            with self.subTest(part):
                self.assertProblem(client.send("PUT", "documents/d", content), status, part)
        self.assertEqual(
            client.send("PUT", "documents/d", "", {"Content-Length": str(1 << 40)}).status, 413
        )

    def test_a_document_as_deep_as_allowed_is_served(self):
        client = self.daemon().client
        deep = "<a>" * 9999 + "x" + "</a>" * 9999
        client.put("deep", deep)
        client.put("deep.json", "[" * 9999 + "]" * 9999)
        self.assertEqual(client.send("GET", "documents/deep").body.decode(), deep)
        self.assertEqual(client.query("//a[.//a]//a[ancestor::a]", limit=0)["count"], 9998)
        self.assertEqual(client.query("$..*", language="jsonpath", limit=0)["count"], 9998)
        client.tune()
        self.assertTrue(client.call("POST", "check")["ok"])

    def test_queries_past_a_limit_are_refused(self):
        client = self.daemon("limits.query_memory=1M").client
        for request, status, part in [
            ({"query": "/a" * 200000}, 413, "limits.query_length"),
            ({"query": "(" * 5000}, 422, "nests"),
            ({"query": "1" + "+1" * 1000}, 422, "nests"),
            ({"query": "(" * 5000, "language": "rpe"}, 422, "nests"),
            ({"query": "a." * 100 + "a", "language": "rpe"}, 422, "labels"),
            ({"query": "$" + "[?@" * 5000, "language": "jsonpath"}, 422, "nests"),
            ({"query": "string-join(//a, /r)"}, 422, "limits.query_memory"),
            ({"query": "matches(concat(/r, '!'), '^(1+)+$')"}, 422, "backtracks"),
            ({"query": SLOW, "timeout_ms": 1}, 503, "timeout_ms"),
        ]:
            with self.subTest(request["query"][:20]):
                self.assertProblem(client.send("POST", "query", request), status, part)
        self.assertEqual(client.query("count(//a)")["value"], 4000)

    def test_a_query_that_takes_too_long_is_stopped(self):
        client = self.daemon("limits.query_time=200ms").client
        self.assertProblem(client.send("POST", "query", {"query": SLOW}), 503, "limits.query_time")

    def test_a_query_stops_when_its_client_goes(self):
        daemon = self.daemon("limits.query_time=1h")
        leaver = daemon.connect()
        leaver.socket.sendall(leaver.message("POST", "query", {"query": SLOW}))
        wait_for(lambda: daemon.metric("long_requests") == 1)
        leaver.close()
        wait_for(lambda: daemon.metric('responses_total{status="503"}') == 1, 10)

    def test_overload_gets_503_while_healthz_and_cheap_queries_are_answered(self):
        daemon = self.daemon("limits.query_time=1h", "server.threads=2")
        crowd = [daemon.connect() for _ in range(170)]
        for client in crowd:
            client.socket.sendall(client.message("POST", "query", {"query": SLOW}))
        wait_for(lambda: daemon.metric('responses_total{status="503"}') == 10)
        refusal = daemon.client.send("POST", "query", {"query": SLOW})
        self.assertProblem(refusal, 503, "waiting")
        self.assertEqual(refusal.headers["retry-after"], "1")
        self.assertEqual(daemon.client.send("GET", "/healthz").status, 200)
        wait_for(lambda: daemon.client.send("POST", "query", {"query": "1"}).status == 200)

    def test_writes_past_those_that_may_wait_get_503(self):
        most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        daemon = self.daemon("server.threads=2")
        upload = daemon.client.call("POST", "uploads")["upload"]
        crowd = [daemon.connect() for _ in range(32 + 1024)]
        for client in crowd:  # each waits for parts that never come
            client.socket.sendall(client.message("PUT", f"documents/d?upload={upload}&length=9"))
        wait_for(lambda: daemon.metric("long_requests") == len(crowd))
        self.assertProblem(daemon.client.send("PUT", "documents/e", "<a/>"), 503, "waiting")
        self.assertEqual(daemon.client.query("count(//a)")["value"], 4000)
        for client in crowd:
            client.close()
        wait_for(lambda: daemon.client.send("PUT", "documents/e", "<a/>").status == 201)

    def test_connections_past_the_limit_are_told_so(self):
        daemon = self.daemon("limits.connections=2")
        daemon.connect().call("GET", "/healthz")
        self.assertProblem(daemon.connect().send("GET", ""), 503, "limits.connections")
        self.assertEqual(daemon.connect().send("GET", "/healthz").status, 200)

    def test_slow_clients_are_cut_off(self):
        daemon = self.daemon("limits.client_time=500ms")
        silent, dripping, deaf = (daemon.connect() for _ in range(3))
        everything = {"query": "//a", "limit": -1, "columns": {str(n): "/r" for n in range(20)}}
        deaf.socket.sendall(deaf.message("POST", "query", everything))

        def drip():
            daemon.client.call("GET", "/healthz")
            return is_closed(dripping) or not dripping.socket.send(b"G")

        dripping.socket.settimeout(None)
        wait_for(drip, 10)
        wait_for(lambda: daemon.metric("connections") == 1, 10)
        self.assertEqual(silent.socket.recv(1), b"")
        status = Path(f"/proc/{daemon.process.pid}/status").read_text()
        self.assertTrue(SANITIZED or daemon.memory("VmHWM") < 200e6, status)  # of a 320 MB answer
