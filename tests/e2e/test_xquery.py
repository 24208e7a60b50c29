"""XQuery over HTTP and on the command line: its formats, its errors and its limits."""

import json

from tests.e2e.case import Case, library
from tests.e2e.daemon import run


class XQuery(Case):
    def setUp(self):
        super().setUp()
        self.client = self.daemon("limits.query_memory=64M", "limits.query_time=2s").connect()
        self.client.put("l.xml", library(3))

    def send(self, query, **fields):
        return self.client.send("POST", "query", {"query": query, "language": "xquery", **fields})

    def test_items_have_a_type_and_a_value(self):
        answer = self.send(
            "1, 2.5, 'a', //year[. = 2], //@id[. = 'b1'], map {'a': [1]}, abs#1"
        ).json
        self.assertEqual((answer["type"], answer["count"]), ("sequence", 7))
        self.assertEqual(
            [tuple(item.values()) for item in answer["items"]],
            [
                ("xs:integer", 1),
                ("xs:decimal", 2.5),
                ("xs:string", "a"),
                ("element()", "<year>2</year>"),
                ("attribute()", "b1"),
                ("map(*)", {"a": [1]}),
                ("function(*)",),
            ],
        )

    def test_a_page_has_the_whole_count(self):
        for query in ["1 to 500", "for $i in 1 to 500 return $i + 0"]:
            for limit, values in [(2, [499, 500]), (-1, [499, 500]), (0, [])]:
                answer = self.send(query, offset=498, limit=limit).json
                self.assertEqual(answer["count"], 500)
                self.assertEqual([item["value"] for item in answer["items"]], values)

    def test_maps_and_arrays_are_rows(self):
        rows = "map {'a': 1, 'b': '=x'}, map {'c': (1, 2), 'a': 'y,z'}"
        self.assertEqual(
            self.send(rows, format="csv").body, b'a,b,c\r\n1,\'=x,\r\n"y,z",,"[1,2]"\r\n'
        )
        self.assertEqual(self.send("[1, 'a'], [2]", format="jsonl").body, b'[1,"a"]\n[2]\n')

    def test_columns_are_xquery(self):
        answer = self.send("//book[year > 1]", columns={"next": "year + 1", "t": "title"}).json
        self.assertEqual(answer["items"], [{"next": 3, "t": "Title 2"}])

    def test_variables_are_any_json(self):
        query = "declare variable $d as xs:date external; $m?a?2 + 1, year-from-date($d)"
        answer = self.send(query, variables={"m": {"a": [1, 2]}, "d": "2024-01-02"}).json
        self.assertEqual([item["value"] for item in answer["items"]], [3, 2024])

    def test_serialized_output_cannot_be_a_live_page(self):
        response = self.send("<a>{1, 2}</a>", format="serialized")
        self.assertEqual(response.body, b"<a>1 2</a>")
        self.assertIn("sandbox", response.headers["content-security-policy"])
        response = self.send("declare option output:method 'json'; [1]", format="serialized")
        self.assertEqual(
            (response.body, response.headers["content-type"]), (b"[1]", "application/json")
        )

    def test_an_error_has_its_code_its_place_and_the_value(self):
        response = self.send("1,\n  //title[1] + 1")
        self.assertProblem(response, 400, "one")
        response = self.send("1,\n  (//title)[1] + 1")
        self.assertProblem(response, 400, "Title 0")
        self.assertEqual([response.json[key] for key in ("error", "line")], ["err:FORG0001", 2])

    def test_runaway_queries_meet_a_limit_that_try_cannot_catch(self):
        for query, status in [
            ("declare function local:f($n) { 1 + local:f($n) }; local:f(1)", 422),
            ("declare function local:f($n) { local:f($n) }; local:f(1)", 503),
            ("try { count(reverse(1 to 10000000000)) } catch * { 0 }", 422),
            ("try { sum(1 to 10000000000) } catch * { 0 }", 503),
            ("fold-left(1 to 60, 'x', function($s, $i) { $s || $s })", 422),
            ("fold-left(1 to 100000, <a/>, function($a, $i) { <a>{$a}</a> })", 422),
            ("1" + " + 1" * 60000, 422),
        ]:
            with self.subTest(query[:60]):
                self.assertProblem(self.send(query), status)
        self.assertEqual(self.send("count(1 to 10000000000)").json["items"][0]["value"], 10**10)

    def test_a_long_result_streams_in_little_memory(self):
        query = "for $i in 1 to 500000 return <a n='{$i}'>{$i}</a>"
        self.assertEqual(self.send(query, limit=-1, format="text").body.count(b"\n"), 500000)

    def test_the_command_line_recognises_xquery(self):
        data = self.file("a.json", json.dumps([{"k": "a", "n": 10}, {"k": "b", "n": 9}]))
        self.assertEqual(
            run("query", "for $n in //n order by $n return $n", data).stdout, "9\n10\n"
        )
        script = self.file("q.xq", "\ufeff//item[n > $least] ! map {'k': k}\r\n")
        done = run("query", "--file", script, "--number", "least=9", "--format", "csv", data)
        self.assertEqual(done.stdout.split(), ["k", "a"])
        self.assertIn('"return"', run("query", "for $n in //n retrun $n", data).stderr)
        self.assertIn("did you mean count()", run("query", "cuont(//n)", data).stderr)
