"""Archives, files of many documents, records and broken exports."""

import base64
import gzip
import io
import random
import tarfile
import zipfile

from tests.e2e.case import Case
from tests.e2e.daemon import run


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def tarred(members):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return out.getvalue()


class Downloads(Case):
    def ask(self, *arguments, status=0):
        done = run("query", *arguments, cwd=self.folder)
        self.assertEqual(done.returncode, status, done.stderr)
        self.notes = done.stderr
        return done.stdout.splitlines()

    def test_7z_is_read_too(self):
        archive = base64.b64decode(  # of a.xml and b.json; Python cannot write the format
            "N3q8ryccAAQzJlb3bQAAAAAAAAAgAAAAAAAAAFXU/H4BABQ8cj5vbmU8L3I+eyJyIjoidHdvIn0AAACBMweu"
            "D8+SbmAP6+qcvzY9/nHKUfIBtsLIvtjGlYBkP3a+Tb5K2O5xzQWMqmZlim/yBmWXmYUrPiaHrKcW+C/W2CBd"
            "lW9Tl7yjNf4qjLgXm2MgFwYZAQlUAAcLAQABIwMBAQVdABAAAAxaCgGFPcjSAAA="
        )
        self.assertEqual(self.ask("//r", self.file("a.7z", archive)), ["one", "two"])

    def test_an_archive_is_read_like_a_folder(self):
        members = {
            "x/é.xml": b'<!DOCTYPE t SYSTEM "../dtd/t.dtd"><t>&one;</t>',
            "../2.json": b'{"t":"two"}',
            "in.zip": zipped({"3.odd": '<?xml version="1.0"?><t>three</t>'}),
            "notes.txt": b"hello",
            "dtd/t.dtd": b'<!ENTITY one "one">',
        }
        for name, content in ("a.zip", zipped(members)), ("a.tgz", gzip.compress(tarred(members))):
            self.file(name, content)
            wanted = ["x/é.xml\tone", "../2.json\ttwo", "in.zip/3.odd\tthree"]
            found = self.ask("//t", "-f", "document,text", name)
            self.assertEqual(found, [f"{name}/{line}" for line in wanted])
            self.assertIn("skipped 1 file", self.notes)

    def test_a_damaged_member_is_named_and_not_stored(self):
        server = self.daemon("limits.body=100K")
        for size in 10, 100_000:
            content = zipped(
                {"a.xml": "<t>a</t>", "b.xml": f"<t>{'b' * size}</t>"}, zipfile.ZIP_STORED
            )
            path = self.file("a.zip", content.replace(b"<t>bb", b"<t>bc"))
            done = run("load", "--url", server.url, path)
            self.assertEqual(done.returncode, 1)
            self.assertRegex(done.stderr, "a.zip/b.xml: .*damaged")
            self.assertEqual(server.client.texts("//t"), ["a"])

    def test_an_archive_stays_within_the_limits(self):
        self.file("a.zip", zipped({f"{n}.xml": f"<t>{' ' * 40_000}</t>" for n in range(5)}))
        self.ask("count(/t)", "--set", "limits.decompressed=100K", "a.zip", status=1)
        self.assertIn("limits.decompressed", self.notes)
        content = b"<t/>"
        for level in range(6):
            content = zipped({"in.zip" if level else "t.xml": content})
        self.file("deep.zip", content)
        self.ask("/t", "deep.zip", status=1)
        self.assertIn("deep in each other", self.notes)

    def test_a_cut_archive_is_an_error(self):
        noise = random.Random(1).randbytes(30_000).hex().encode()
        whole = tarred({"a.xml": b"<t>a</t>", "b.xml": b"<t>" + noise + b"</t>"})
        for name, content in ("a.tar", whole[:9000]), ("a.tgz", gzip.compress(whole)[:-6]):
            self.file(name, content)
            self.ask("count(/t)", name, status=1)

    def test_a_folder_tells_what_it_skips(self):
        self.file("d/a.pom", "<t>pom</t>")
        self.file("d/b.odd", '<?xml version="1.0"?><t>odd</t>'.encode("utf-16"))
        self.file("d/b.odd~", '<?xml version="1.0"?><t>old</t>')
        self.file("d/c.log", '{"t":"log"}')
        self.assertEqual(self.ask("//t", "d"), ["pom", "odd"])
        self.assertIn("skipped 2 files", self.notes)
        self.assertEqual(self.ask("//t", "--include", "*.log", "d"), ["pom", "odd", "log"])

    def test_one_line_among_json_lines(self):
        self.file("d/mon.json", '{"m":"a"}\n{"m":"b"}\n')
        self.file("d/tue.json", '{"m":"c"}\n')
        self.assertEqual(self.ask("/json/item/m", "d"), ["a", "b"])
        self.assertRegex(self.notes, "tue.json.*--input jsonl")
        self.assertEqual(self.ask("/json/item/m", "--input", "jsonl", "d"), ["a", "b", "c"])
        self.assertEqual(self.notes, "")

    def test_json_lines_are_values_on_lines(self):
        self.file("jq.json", '{\n "n": 1\n}\n{\n "n": 2\n}{"n":3}')
        self.assertEqual(self.ask("/json/item/n", "jq.json"), ["1", "2", "3"])
        for line in "2024-01-05", "007", "1 2", "truefalse":
            self.file("a.jsonl", f"1\n{line}\n")
            self.ask("//item", "a.jsonl", status=1)
            self.assertIn("line 2", self.notes)

    def test_documents_end_to_end_small_and_large(self):
        server = self.daemon("limits.body=100K")
        one = '<?xml version="1.0"?>\n<!DOCTYPE g SYSTEM "gone.dtd">\n<g n="{}">{}</g>\n'
        for padding in 0, 200_000:
            path = self.file("g.xml", "".join(one.format(n, " " * padding) for n in range(3)))
            done = run("load", "--url", server.url, path)
            self.assertEqual((done.returncode, done.stderr.count("warning")), (0, 1), done.stderr)
            items = server.client.query("/g/@n", fields=["document", "text"])["items"]
            self.assertEqual(
                items, [{"document": f"g.xml#{n + 1}", "text": str(n)} for n in range(3)]
            )
        done = run("load", "--url", server.url, self.file("g.xml", "<g/><g/>"))
        self.assertIn("g.xml#3 is left", done.stderr)
        self.assertProblem(server.client.send("PUT", "documents/two", b"<g/><g/>"), 400)

    def test_records_keep_their_context_and_are_replaced_by_key(self):
        server = self.daemon()
        start = '<!DOCTYPE bib [<!ENTITY o "&#246;">]>\n<bib xmlns:x="urn:x"><note/>\n'
        books = '<book k="1"><x:by>G&o;del</x:by><book/></book>\n'
        books += '<book k="2"><x:by>Noether</x:by></book>'
        options = ["--url", server.url, "--records", "book", "--key", "@k"]
        self.assertIn(
            "left out", run("load", *options, self.file("a.xml", f"{start}{books}</bib>")).stderr
        )
        books = '<book k="1"><x:by>Hahn</x:by></book>\n<book/>\n<book k="3">&no;</book>\n'
        books += '<book k="4"/><book k="4"/>'
        done = run("load", *options, self.file("a.xml", f"{start}{books}</bib>"))
        for note in "a.xml#2: the key @k is missing", "a.xml#3: line 5", "name of an earlier one":
            self.assertIn(note, done.stderr)
        self.assertEqual(server.client.texts("/book/x:by"), ["Noether", "Hahn"])

    def test_records_of_json(self):
        self.file("a.json", '{"count":2,"rows":[{"id":"a","v":[1.50]},{"id":"b","v":null}]}')
        found = self.ask(
            "/json", "--records", "item", "--key", "id", "-f", "document,text", "a.json"
        )
        self.assertEqual(found, ['a\t{"id":"a","v":[1.50]}', 'b\t{"id":"b","v":null}'])
        self.ask("/json", "--records", "row", "a.json", status=1)
        self.assertIn("--records", self.notes)

    def test_a_cut_file_of_records_is_an_error(self):
        self.file("a.xml", "<all><r>1</r><r>2</r>")
        self.assertEqual(self.ask("/r", "--records", "r", "a.xml", status=1), ["1", "2"])
        self.assertIn("cut short", self.notes)

    def test_lenient_mends_and_counts_what_strict_refuses(self):
        client = self.daemon().client
        for name, content, query, wanted in [
            ("a.xml", "<r>\n<t>x&#x0E;y\x01</t></r>", "//t", ["x\ufffdy\ufffd"]),
            ("a.xml", "<r>\n<t>caf&eacute;</t></r>", "//t", ["café"]),
            ("a.xml", "<r>\n<t a='b & c'><![CDATA[&]]></t></r>", "//t | //@a", ["&", "b & c"]),
            ("a.json", '[1,\n"\\ud800"]', "/json", ['[1,"\ufffd"]']),
            ("a.json", "[1,\n/* two */ 2]", "/json", ["[1,2]"]),
            ("a.json", "[1,\n2,]", "/json", ["[1,2]"]),
            ("a.json", "[1,\n-Infinity]", "/json", ["[1,null]"]),
            ("a.jsonl", '{"n":1}\n{"n":\n{"n":3}\n', "//n", ["1", "3"]),
        ]:
            with self.subTest(content):
                self.file(name, content)
                self.ask(query, name, status=1)
                self.assertIn("--lenient", self.notes)
                self.assertEqual(self.ask(query, "--lenient", name), wanted)
                self.assertRegex(self.notes, r"[12] in all.*line 2")
                self.assertProblem(
                    client.send("PUT", f"documents/{name}", content.encode()), 400, "lenient=true"
                )
                self.assertTrue(
                    client.call("PUT", f"documents/{name}?lenient=true", content.encode())[
                        "warnings"
                    ]
                )

    def test_names_of_the_fifth_edition_and_rare_characters(self):
        self.file("a.xml", '<oraș ក="1"><ሀ>2</ሀ></oraș>')
        self.assertEqual(
            self.ask("/oraș", "-f", "markup", "a.xml"), ['<oraș ក="1"><ሀ>2</ሀ></oraș>']
        )
        for encoding, euro in ("GBK", b"\x80"), ("EUC-KR", b"\xa2\xe6"):
            self.file(
                "a.xml", f'<?xml version="1.0" encoding="{encoding}"?><r>'.encode() + euro + b"</r>"
            )
            self.assertEqual(self.ask("/r", "a.xml"), ["€"])
