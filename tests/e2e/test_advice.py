"""No answer only looks right: JSON prints as JSON, and what was hardly meant gets a warning."""

import json

from tests.e2e.case import Case
from tests.e2e.daemon import run

SHOP = {
    "@at": "2023-11-02",
    "dc:title": "Shop",
    "point": [9.5, 47.5],
    "items": [
        {"id": 1700000000000000001, "name": "pin", "price": "12", "active": True, "n": None},
        {"id": 1700000000000000002, "name": "nut", "price": 8, "active": False, "n": 3},
    ],
}


class Advice(Case):
    def setUp(self):
        super().setUp()
        self.server = self.daemon()
        self.client = self.server.client

    def check(self, cases, **fields):
        for query, needle in cases:
            with self.subTest(query):
                warnings = self.client.query(query, **fields)["warnings"]
                if needle:
                    self.assertIn(needle, " ".join(warnings))
                else:
                    self.assertEqual(warnings, [])

    def test_json_containers_print_as_json(self):
        self.client.put("a.json", json.dumps(SHOP))
        self.assertEqual(self.client.texts("//point"), ["9.547.5"])
        self.assertEqual(self.server.run("query", "//point"), "[9.5,47.5]\n")
        answer = self.client.query(
            "$", language="jsonpath", fields=["document"], columns={"p": "point", "q": "$.point[1]"}
        )
        self.assertEqual(answer["items"], [{"document": "a.json", "p": "[9.5,47.5]", "q": "47.5"}])

    def test_a_column_joins_or_says_what_it_drops(self):
        rows = "<a><b>" + "x" * 100 + "</b></a>"
        self.client.put("a.xml", f"<r>{rows * 5000}<a><b>1</b><b>2</b></a></r>")
        for page in [], ["--offset", "5000"]:
            done = run("query", "--url", self.server.url, "//a", "--column", "b=b", *page)
            self.assertIn("--join", done.stderr)
        answer = self.client.query("//a", columns={"b": "b"}, offset=5000)
        self.assertIn('"join"', answer["warnings"][0])
        answer = self.client.query("//a", columns={"b": "b"}, offset=5000, join="|")
        self.assertEqual((answer["items"], answer["warnings"]), ([{"b": "1|2"}], []))
        self.check([("//a", "does not occur")], columns={"b": "bb"})

    def test_long_whole_numbers_are_exact_in_jsonpath(self):
        numbers = [-(2**63), -(2**63) + 1, 2**53, 2**53 + 1, 2**64 - 2, 2**64 - 1]
        self.client.put("a.json", json.dumps(numbers))
        for _ in range(2):
            for n in numbers:
                for sign in "==", "!=", "<", "<=", ">", ">=":
                    wanted = [str(m) for m in numbers if eval(f"{m} {sign} {n}")]
                    self.assertEqual(
                        self.client.texts(f"$[?@ {sign} {n}]", language="jsonpath"), wanted
                    )
            self.client.tune()

    def test_warnings_on_json(self):
        self.client.put("a.json", json.dumps(SHOP))
        self.check(
            [
                ("//item[id = 1700000000000000002]", "'1700000000000000002'"),
                ("//item[active = true()]", "active = 'true'"),
                ("sum(//n)", "not a number"),
                ("//items/name", "items/item/name"),
                ("//items[2]", "items/item[2]"),
                ("//item[0]", "from 1"),
                ("/json[point = 9.5]", "point/item"),
                ("/items", "/json/items"),
                ("/json/@at", "*[name()='@at']"),
                ("//items/item[price > 100]/name", ""),
                ("//item[active = 'true'][1]/name", ""),
                ("sum(//price)", ""),
            ]
        )
        self.check(
            [
                ("$.items[?@.price > 1]", "saved as strings"),
                ("$.items[?@.n == '3']", "leave the quotes out"),
                ("$.items.name", "items[*].name"),
                ("$.items[?@.n > 100].name", ""),
                ("$.items[0].name", ""),
            ],
            language="jsonpath",
        )
        self.assertProblem(
            self.client.send("POST", "query", {"query": "//dc:title"}), 400, "name()"
        )

    def test_warnings_on_xml(self):
        self.client.put(
            "posts.xml", '<posts><row by="2" from="2023-01-02" to="2023-02-01"/></posts>'
        )
        self.client.put("users.xml", '<users><row id="2"/></users>')
        self.client.put("more.xml", '<users xmlns="urn:u" xmlns:a="urn:a"><a:posts/></users>')
        self.check(
            [
                ("//row[@from > '2023-01-01']", "not a number"),
                ("//row[@from < @to]", "compare numbers"),
                ("/posts/row[@by = /users/row/@id]", "own document"),
                ("//@by=>row", '"references"'),
                ("/users", "*:users"),
                ("/posts/row[@by = /posts/row/@by]", ""),
                ("//row[@by > 100]", ""),
                ("/*:users", ""),
            ]
        )
        self.client.call("DELETE", "documents/users.xml")
        self.check([("/users", '"namespaces"')])
        self.assertIn("-N '=urn:u'", run("query", "--url", self.server.url, "/users").stderr)
