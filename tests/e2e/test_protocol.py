"""HTTP itself: framing, clients that are slow or odd, preconditions and encoded bodies."""

import gzip
import json
import socket
import subprocess
import time
import zlib

from tests.e2e.case import SANITIZED, SLOW, Case, wide
from tests.e2e.daemon import BINARY, DEFAULT, wait_for

ROWS = {"query": "//a", "limit": -1, "format": "text", "columns": {"all": "/r"}}  # 16 MB of `wide`
# Streams a few hundred rows of `wide`, and then computes for longer than any limit.
STALLING = {**ROWS, "columns": {"all": "/r", "slow": f"position() > 300 and {SLOW}"}}


def old(message):
    return message.replace(b" HTTP/1.1\r\n", b" HTTP/1.0\r\n", 1)


class Framing(Case):
    def setUp(self):
        super().setUp()
        self.server = self.daemon()
        self.server.client.put("wide", wide())

    def raw(self, message, half_close=False):
        client = self.server.connect()
        client.socket.sendall(message)
        if half_close:
            client.socket.shutdown(socket.SHUT_WR)
        return client

    def test_odd_but_valid_requests_are_answered(self):
        query = f"{DEFAULT}/query"
        for head, body in [
            (f"GET http://localhost:1{query}?query=1%2B1 HTTP/1.1\r\nHost: elsewhere", ""),
            (f"\r\nGET {query}?query=1%2B1 HTTP/1.1\nX: folded\n over lines", ""),
            (
                f"POST {query} HTTP/1.1\r\ntransfer-encoding: Chunked",
                '9;note="a;b"\r\n{"query":\r\n6 ; x\r\n"1+1"}\r\n0;last\r\nChecksum: 1\r\n\r\n',
            ),
        ]:
            with self.subTest(head):
                client = self.raw(b"")
                for byte in f"{head}\r\n\r\n{body}".encode():
                    client.socket.sendall(bytes([byte]))
                self.assertEqual(client.receive().json["value"], 2)
                client.call("GET", "/healthz")
        elsewhere = self.raw(
            b"GET http://example.org/v1/server HTTP/1.1\r\nHost: localhost\r\n\r\n")
        self.assertProblem(elsewhere.receive(), 403, "Host")

    def test_a_malformed_request_is_refused_and_ends_its_connection(self):
        put = f"PUT {DEFAULT}/documents/d HTTP/1.1\r\n"
        for message, status, part in [
            ("nonsense\r\n\r\n", 400, "first line"),
            ("GET / HTTP/2.0\r\n\r\n", 400, "version"),
            (f"{put}Content-Length : 4\r\n\r\n<a/>", 400, "header"),
            (f"{put}Content-Length: 4\r\nContent-Length: 5\r\n\r\n<a/> ", 400, "Content-Length"),
            (f"{put}Content-Length: -4\r\n\r\n", 400, "Content-Length"),
            (f"{put}Content-Length: 4\r\nTransfer-Encoding: chunked\r\n\r\n", 400, "chunked"),
            (f"{put}Transfer-Encoding: chunked\r\n\r\n2\r\n<a/>\r\n0\r\n\r\n", 400, "longer"),
            (f"{put}Transfer-Encoding: chunked\r\n\r\n{'f' * 30}\r\n", 413, "limits.body"),
            (f"{put}X: {'x' * 2000000}\r\n\r\n", 413, "headers"),
        ]:
            with self.subTest(part):
                client = self.raw(message.encode())
                self.assertProblem(client.receive(), status, part)
                self.assertEqual(client.stream.read(), b"")
        cut = self.raw(f"{put}Content-Length: 9\r\n\r\n<a/>".encode(), half_close=True)
        self.assertEqual(cut.stream.read(), b"")
        self.assertEqual(self.server.client.send("GET", "documents/d").status, 404)

    def test_a_client_that_has_closed_its_sending_half_gets_every_answer(self):
        message = self.server.client.message
        slowish = {"query": "count(//a[string-length(concat(position(), /r)) > 1])"}
        requests = [
            message("POST", "query", slowish),
            message("PUT", "documents/d", "<b/>"),
            message("POST", "query", ROWS),
        ]
        client = self.raw(b"".join(requests), half_close=True)
        self.assertEqual(client.stream.peek(9)[:1], b"H")
        self.assertEqual(client.receive().json["value"], 4000)
        self.assertEqual(client.receive().status, 201)
        self.assertEqual(len(client.receive().body), 4000 * 4001)
        self.assertEqual(client.stream.read(), b"")

    def test_over_http_1_0_a_stream_ends_with_a_close_or_fails_with_a_reset(self):
        message = self.server.client.message
        alive = {"Connection": "keep-alive"}
        client = self.raw(old(message("GET", "/healthz", b"", alive)))
        self.assertEqual(client.receive().headers["connection"], "keep-alive")
        client.socket.sendall(old(message("POST", "query", ROWS, alive)))
        response = client.receive()
        self.assertNotIn("content-length", response.headers)
        self.assertEqual(response.headers["connection"], "close")
        self.assertEqual(len(client.stream.read()), 4000 * 4001)
        client = self.raw(old(message("POST", "query", {**STALLING, "timeout_ms": 1000})))
        self.assertEqual(client.receive().status, 200)
        self.assertRaises(ConnectionResetError, client.stream.read)

    def test_a_client_that_expects_to_continue_hears_a_refusal_first(self):
        head = f"PUT {DEFAULT}/documents/d HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: "
        self.assertProblem(self.raw(f"{head}{1 << 29}\r\n\r\n".encode()).receive(), 413)
        client = self.raw(f"{head}4\r\n\r\n".encode())
        self.assertEqual(client.receive().status, 100)
        client.socket.sendall(b"<a/>")
        self.assertEqual(client.receive().status, 201)


class SlowClients(Case):
    def test_a_client_that_reads_slowly_but_steadily_is_kept(self):
        daemon = self.daemon("limits.client_time=1s")
        daemon.client.put("wide", wide())
        client = daemon.client
        client.socket.sendall(client.message("POST", "query", ROWS))
        for _ in range(60):
            self.assertEqual(len(client.stream.read(32768)), 32768)
            time.sleep(0.05)
        tail = b""
        while not tail.endswith(b"\r\n0\r\n\r\n"):
            self.assertTrue(piece := client.stream.read1(1 << 20), "the answer was cut off")
            tail = tail[-8:] + piece

    def test_a_client_that_waits_for_a_streaming_query_is_kept(self):
        daemon = self.daemon("limits.client_time=300ms", "limits.query_time=2s")
        daemon.client.put("wide", wide())
        self.assertRaises(ConnectionError, daemon.client.send, "POST", "query", STALLING)
        self.assertIn("timed out", daemon.log)  # it was stopped by its own limit, and not cut off


class Buffering(Case):
    def test_a_client_without_a_token_cannot_make_the_daemon_hold_memory(self):
        daemon = self.daemon(f"server.token_file={self.file('token', 'secret')}")
        before, body = daemon.memory("VmHWM"), b"x" * (40 << 20)
        for method, target, status in [("PUT", "documents/d", 401), ("GET", "/healthz", 200)]:
            client = daemon.connect()
            message = client.message(method, target, body)
            client.socket.sendall(message[:-1])
            if status == 401:
                self.assertEqual(client.receive().status, status)  # at the headers
            client.socket.sendall(message[-1:])
            self.assertEqual(client.send("GET", "/healthz").status, 200)
        deaf = daemon.connect()
        deaf.socket.settimeout(1)
        with self.assertRaises(TimeoutError):
            for _ in range(200):
                deaf.socket.sendall(deaf.message("GET", "/openapi.json") * 15000)
        self.assertTrue(SANITIZED or daemon.memory("VmHWM") - before < 10e6)

    def test_of_daemons_that_start_together_one_gets_the_port(self):
        for attempt in range(4):
            with socket.create_server(("127.0.0.1", 0)) as probe:
                address = f"127.0.0.1:{probe.getsockname()[1]}"
            command = [BINARY, "serve", "--listen", address, "--data"]
            rivals = [
                subprocess.Popen(
                    [*command, self.folder / f"{attempt}-{n}"],
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
                for n in range(4)
            ]
            listening = [rival.stdout.readline() for rival in rivals]
            for rival in rivals:
                rival.terminate()
                rival.communicate()
            self.assertEqual(sum(map(bool, listening)), 1)


class Preconditions(Case):
    def test_documents_collections_and_dtds_honour_both_headers(self):
        client = self.daemon().client
        changed = {"namespaces": {"p": "urn:p"}}
        for target, first, second in [
            ("", "", changed),
            ("documents/d", "<a/>", "<b/>"),
            ("dtds/a.dtd", "<!ENTITY a 'a'>", "<!ENTITY a 'b'>"),
        ]:
            with self.subTest(target):

                def put(body, header, value):
                    return client.send("PUT", target, body, {header: value})

                self.assertProblem(put(first, "If-Match", "*"), 412, "If-Match")
                etag = put(first, "If-None-Match", "*").headers["etag"]
                self.assertProblem(put(second, "If-None-Match", "*"), 412, "If-None-Match")
                self.assertProblem(put(second, "If-None-Match", f'"x", W/{etag}'), 412)
                self.assertProblem(put(second, "If-Match", f"W/{etag}"), 412)
                two_lines = put(second, "If-Match", f'{etag}\r\nIf-Match: "x"')
                self.assertEqual(two_lines.status, 200)
                self.assertProblem(put(first, "If-Match", etag), 412, two_lines.headers["etag"])
        link = {"from": "/b", "to": "/b"}
        self.assertProblem(client.send("POST", "links", link, {"If-Match": '"x"'}), 412)
        for target in ("documents/d", ""):
            etag = client.send("GET", target).headers["etag"]
            self.assertEqual(client.send("GET", target, b"", {"If-None-Match": etag}).status, 304)
            self.assertProblem(client.send("GET", target, b"", {"If-Match": '"x"'}), 412)
            self.assertProblem(client.send("DELETE", target, b"", {"If-Match": '"x"'}), 412)
            self.assertProblem(client.send("DELETE", target, b"", {"If-None-Match": "*"}), 412)
            self.assertEqual(client.send("DELETE", target, b"", {"If-Match": etag}).status, 200)

    def test_a_part_of_a_document_does_not_replace_it(self):
        client = self.daemon().client
        client.put("d.jsonl", "[1]\n[2]\n")
        tail = client.send("PUT", "documents/d.jsonl", "[2]\n", {"Content-Range": "bytes 4-7/8"})
        self.assertProblem(tail, 400, "Content-Range")
        self.assertEqual(client.texts("/json/item"), ["1", "2"])

    def test_two_stores_give_different_etags(self):
        clients = [self.daemon().client for _ in range(2)]
        etags = {c.send("PUT", "documents/d", f"<a{n}/>").headers["etag"]
                 for n, c in enumerate(clients)}
        self.assertEqual(len(etags), 2)


class EncodedBodies(Case):
    def test_the_charset_of_the_content_type_counts(self):
        client = self.daemon().client
        declared = '<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>'
        for content, encoding, charset, text in [
            ("<a>é</a>", "latin-1", "ISO-8859-1", "é"),
            ("<a>Ж</a>", "koi8-r", '"koi8-r"', "Ж"),
            ('["é"]', "cp1252", "windows-1252", "é"),
            (declared, "utf-8", "utf-8", "é"),
            (declared, "latin-1", "utf-8", "é"),  # the bytes refute the header
            ("\ufeff<a>é</a>", "utf-8", "latin1", "é"),  # and so does a byte-order mark
        ]:
            headers = {"Content-Type": f"text/xml; Charset={charset}"}
            client.send("PUT", "documents/d", content.encode(encoding), headers)
            self.assertEqual(client.texts("/*"), [text], (content, charset))
            client.call("DELETE", "documents/d")
        latin = {"Content-Type": "text/plain;charset=latin1"}
        client.send("PUT", "dtds/a.dtd", "<!ENTITY e 'é'>".encode("latin-1"), latin)
        client.put("d", "<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>")
        query = json.dumps({"query": "/a = 'é'"}, ensure_ascii=False).encode("latin-1")
        self.assertIs(client.send("POST", "query", query, latin).json["value"], True)
        unknown = {"Content-Type": "text/xml; charset=runes"}
        self.assertProblem(client.send("PUT", "documents/d", "<a/>", unknown), 400, "runes")

    def test_every_body_is_unpacked_as_its_content_encoding_says(self):
        client = self.daemon("limits.body=1M").client
        document = b"<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>"
        batch = b'{"name": "b", "length": %d}\n%s' % (len(document), document)
        for coding, pack in [
            ("gzip", gzip.compress),
            ("deflate", zlib.compress),
            ("Deflate", lambda plain: zlib.compress(plain, wbits=-15)),
            ("deflate, gzip", lambda plain: gzip.compress(zlib.compress(plain))),
        ]:

            def send(method, target, body):
                return client.send(method, target, pack(body), {"Content-Encoding": coding})

            send("PUT", "dtds/a.dtd", f"<!ENTITY e '{coding}'>".encode())
            send("PUT", "documents/d", gzip.compress(document))
            send("POST", "documents", batch)
            answer = send("POST", "query", b'{"query": "/a", "format": "text"}')
            self.assertEqual(answer.body.decode().splitlines(), [coding] * 2)
            self.assertProblem(send("POST", "query", b" " * 2000000), 413, "limits.body")
        client.call("PUT", "dtds/a.dtd", gzip.compress(b"<!ENTITY e 'unannounced'>"))
        client.put("d", document)
        self.assertEqual(client.texts("/a", document="d"), ["unannounced"])
        for target in ("documents/d", "dtds/a.dtd"):
            brotli = client.send("PUT", target, "<a/>", {"Content-Encoding": "br"})
            self.assertProblem(brotli, 415, '"br"')

    def test_a_bad_escape_does_not_cut_a_string_short(self):
        client = self.daemon().client
        client.put("d", "<a/>")
        for target, body in [
            ("query", r'{"query": "1\uZZZZ + 5"}'),
            ("query", r'{"query": "$a", "variables": {"a": "x\u12"}}'),
            ("documents", '{"name": "C:\\users\\\\a", "length": 4}\n<a/>'),
        ]:
            self.assertProblem(client.send("POST", target, body), 400, "four hexadecimal digits")
        self.assertEqual(client.query(r"'\uZ'")["value"], r"\uZ")


class Stopping(Case):
    def test_a_slow_regular_expression_meets_the_time_limit_and_holds_up_nobody(self):
        daemon = self.daemon("server.threads=1")
        daemon.client.put("d", "<a>" + "word " * 40000 + "</a>")
        many_words = "|".join(f"x{n}y" for n in range(3000))
        for pattern in (r"(\w+ )+\d", r"^(?:(?=.*+$).)*\d", rf"(\w+ )+\d|{many_words}"):
            request = {"query": f"matches(/a, '{pattern}')", "timeout_ms": 300}
            self.assertProblem(daemon.client.send("POST", "query", request), 503, "timeout_ms")
        wide_ranges = {"query": "matches('a', '%s', 'i')" % (r"[\x{100}-\x{10ffff}]" * 9000)}
        self.assertProblem(daemon.client.send("POST", "query", wide_ranges), 422, "ranges")
        leaver = daemon.connect()
        leaver.socket.sendall(
            leaver.message("POST", "query", {"query": r"matches(/a, '(\w+ )+\d')"}))
        wait_for(lambda: daemon.metric("long_requests") == 1)
        leaver.close()
        wait_for(lambda: daemon.metric("long_requests") == 0, 10)
