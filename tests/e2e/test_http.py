"""The routes, held against their OpenAPI description."""

import csv
import io
import json
import re

import jsonschema

from tests.e2e.case import TRAILS, Case, library
from tests.e2e.daemon import DEFAULT, ROOT

DESCRIPTION = json.loads((ROOT / "daemon" / "openapi.json").read_text())
OPERATIONS = {
    (method.upper(), path): operation
    for path, item in DESCRIPTION["paths"].items()
    for method, operation in item.items()
    if method != "parameters"
}


class Description(Case):
    def test_it_has_every_route_with_its_parameters(self):
        table = (ROOT / "daemon" / "routes" / "routes.c").read_text()
        table = table.replace("CALLS_PATH", '"/v1/cluster/calls"')
        rows = re.findall(
            r'\{"(\w+)", (C?) ?(?:"(.*?)")?, route_[^"]*?(?:"(.*?)"|NULL)[,}]', table, re.S
        )
        routes = {(m, ("/v1/collections/{collection}" if c else "") + p): n for m, c, p, n in rows}
        self.assertEqual(routes.keys(), OPERATIONS.keys())
        for route, names in routes.items():
            described = [
                p["name"] for p in OPERATIONS[route].get("parameters", []) if p.get("in") == "query"
            ]
            if not route[1].endswith("/query"):
                self.assertEqual(described, names.split(), route)

    def exchange(self, method, target, body=b""):
        response = self.client.send(method, target, body)
        path = (target if target.startswith("/") else f"{DEFAULT}/{target}".rstrip("/")).split("?")[
            0
        ]
        route = next(
            r
            for r in OPERATIONS
            if r[0] == method and re.fullmatch(re.sub("{.*?}", "[^/]+", r[1]), path)
        )
        problem = DESCRIPTION["components"]["responses"]["Problem"]
        described = OPERATIONS[route]["responses"].get(str(response.status), problem)
        content = described["content"][response.headers["content-type"].split(";")[0]]
        if "schema" in content:
            jsonschema.validate(response.json, {**DESCRIPTION, **content["schema"]})
        if response.status < 300:
            self.seen.add(route)
        return response

    def test_real_answers_fit_it(self):
        self.client = self.daemon(f"storage.backups={self.folder}").client
        self.seen = set()
        link = {"from": "//hut[1]", "to": "//hut[2]"}
        self.exchange("PUT", "", {"references": [{"from": "//a", "to": "//@id", "split": True}]})
        self.exchange("PUT", "dtds/a.dtd", "")
        self.exchange("PUT", "documents/t", TRAILS.read_bytes())
        self.exchange(
            "POST", "documents", '{"name":"a","length":4}\n<a/>{"name":"b","length":1}\n<'
        )
        upload = "uploads/" + self.exchange("POST", "uploads").json["upload"]
        self.exchange("PUT", upload, "<a>")
        for query in ("//hut[beds > 5]/name", "//hut[water]", "1 div 0", "//["):
            self.exchange("POST", "query", {"query": query, "explain": True, "using": "signature"})
        for method, target, body in [
            ("POST", "links", link),
            ("DELETE", "links", link),
            ("DELETE", upload, ""),
        ]:
            self.exchange(method, target, body)
        for target in ("tune", "check", "/v1/backups"):
            self.exchange("POST", target)
        targets = "documents documents/t query?query=/* tunings indexes workload workload/log"
        targets += " profile paths /v1/functions /readyz /v1/cluster"
        targets += " / /console/main.js /healthz /metrics /openapi.json /v1/server /v1/collections"
        for target in ["", *targets.split()]:
            self.exchange("GET", target)
        self.exchange("DELETE", "documents/a")
        self.exchange("DELETE", "")
        self.assertEqual(self.seen, OPERATIONS.keys() - {("POST", "/v1/cluster/calls")})


class Routes(Case):
    def setUp(self):
        super().setUp()
        self.server = self.daemon()
        self.client = self.server.client

    def test_a_fault_is_a_problem_that_names_its_cause(self):
        self.client.put("d", "<a/>")
        for method, target, body, status, part in [
            ("POST", "query", {"query": "/a", "limt": 1}, 400, "limt"),
            ("POST", "query", {"query": "/a", "limit": "1"}, 400, "limit"),
            ("POST", "query", "{", 400, "JSON"),
            ("POST", "query", {"query": "/a", "using": "magic"}, 400, "apex"),
            ("POST", "query", {"query": "/a", "document": "e"}, 404, "no document e"),
            ("GET", "documents/%FF", "", 400, "UTF-8"),
            ("PUT", "documents/" + "n" * 1025, "<a/>", 400, "1024"),
            ("PUT", "/v1/collections/-x", "", 400, "name"),
            ("PUT", "", {"references": [{"from": "//a[1]", "to": "//b"}]}, 400, "predicates"),
            ("POST", "links", {"from": "//none", "to": "/a"}, 400, "selects 0"),
            ("GET", "/v1/collections/other", "", 404, "no collection"),
            ("GET", "/nowhere", "", 404, "no route"),
            ("GET", "/console/../../etc/passwd", "", 404, "no file"),
            ("PATCH", "query", "", 405, "POST"),
        ]:
            with self.subTest(target=target[:30], body=body):
                self.assertProblem(self.client.send(method, target, body), status, part)

    def test_a_bad_first_document_creates_no_collection(self):
        problem = self.client.send("PUT", "documents/d", "<a>\n<b></a>").json
        self.assertEqual(
            (problem["line"], problem["column"], problem["code"]), (2, 6, "bad_document")
        )
        self.assertEqual(self.client.call("GET", "/v1/collections"), {"collections": []})

    def test_names_are_keys_and_a_replaced_document_goes_last(self):
        for name in ("../../etc/é x+y", "b", "../../etc/é x+y"):
            self.client.put(name, "<a/>")
        names = [d["name"] for d in self.client.call("GET", "documents")["documents"]]
        self.assertEqual(names, ["b", "../../etc/é x+y"])
        self.assertEqual(len(self.client.call("GET", "documents?limit=1&offset=1")["documents"]), 1)

    def test_if_match_guards_a_write(self):
        first = self.client.send("PUT", "documents/d", "<a>1</a>").headers["etag"]
        second = self.client.send("PUT", "documents/d", "<a>2</a>", {"If-Match": first}).headers[
            "etag"
        ]
        for method in ("PUT", "DELETE"):
            self.assertProblem(
                self.client.send(method, "documents/d", "<a/>", {"If-Match": first}), 412
            )
        self.assertProblem(self.client.send("PUT", "documents/e", "<a/>", {"If-Match": "*"}), 412)
        self.server.restart()
        stored = self.server.client.send("GET", "documents/d")
        self.assertEqual((stored.body, stored.headers["etag"]), (b"<a>2</a>", second))
        self.assertEqual(
            self.server.client.send("GET", "documents/d", "", {"If-None-Match": second}).status, 304
        )

    def test_rules_report_what_resolves_and_what_dangles(self):
        self.client.call(
            "PUT", "", {"references": [{"from": "//see", "to": "//p/@k", "split": True}]}
        )
        self.client.put("a", "<r><see>x y z</see></r>")
        self.client.put("b", "<p k='y'/>")
        self.server.restart()
        rule = self.server.client.call("GET", "")["references"][0]
        self.assertEqual((rule["resolved"], rule["dangling"]), (1, 2))

    def test_an_upload_comes_in_parts_and_an_abandoned_one_leaves_nothing(self):
        before = sorted(path.name for path in self.server.data.iterdir())
        upload, abandoned = (self.client.call("POST", "uploads")["upload"] for _ in range(2))
        self.client.call("PUT", f"uploads/{abandoned}?offset=0", "x" * 100000)
        self.client.call("PUT", f"uploads/{upload}?offset=0", "<a>in ")
        self.assertProblem(
            self.client.send("PUT", f"uploads/{upload}?offset=2", "x"), 400, "offset 6"
        )
        self.client.call("PUT", f"uploads/{upload}?offset=6", "parts</a>")
        self.client.call("PUT", f"documents/d?upload={upload}")
        self.assertEqual(self.client.texts("/a"), ["in parts"])
        self.assertEqual(sorted(path.name for path in self.server.data.iterdir()), before)

    def test_a_long_answer_is_streamed_and_pages_add_up(self):
        self.client.put("d", library(20000))
        response = self.client.send("POST", "query", {"query": "//year", "limit": -1})
        self.assertEqual(response.headers["transfer-encoding"], "chunked")
        self.assertEqual(
            [item["text"] for item in response.json["items"]], list(map(str, range(20000)))
        )
        page = self.client.call("GET", "query?query=%2F%2Fyear&limit=2&offset=5&fields=text,path")
        self.assertEqual(page["count"], 20000)
        self.assertEqual(
            [self.client.texts(item["path"]) for item in page["items"]], [["5"], ["6"]]
        )

    def test_rows_are_csv_that_a_spreadsheet_takes_as_text(self):
        cells = ["=1+1", "-5", "-x", "@a", "\tt", "+1e3", 'say "hi", twice\nover', ""]
        self.client.put("d.json", json.dumps([{"v": cell} for cell in cells]))
        request = {
            "query": "/json/item",
            "columns": {"=v": "v", "n": "string-length(v)"},
            "format": "csv",
        }

        def first_column(**more):
            text = self.client.send("POST", "query", {**request, **more}).body.decode()
            self.assertTrue(text.endswith("\r\n"))
            return [row[0] for row in csv.reader(io.StringIO(text, newline=""))]

        self.assertEqual(first_column(), ["'=v", "'=1+1", "-5", "'-x", "'@a", "'\tt", *cells[5:]])
        self.assertEqual(first_column(csv_guard=False), ["=v", *cells])
        lines = self.client.send("POST", "query", {**request, "format": "jsonl"}).body.splitlines()
        self.assertEqual(json.loads(lines[0]), {"=v": "=1+1", "n": 4})
        self.assertIn(
            "json.item.v", [p["path"] for p in self.client.call("GET", "workload")["paths"]]
        )

    def test_metrics_count_queries_by_access_path(self):
        self.client.put("d", "<a/>")
        self.client.query("/a")
        self.assertEqual(self.server.metric("query_duration_seconds_count"), 1)
        self.assertEqual(self.server.metric('queries_total{access_path="partition"}'), 1)
        for line in self.client.send("GET", "/metrics").body.decode().splitlines():
            self.assertRegex(line, r"^(# \w+ )?trodden_\w+")
