"""Files as people have them give the same result as a clean file, or a message with the cause."""

import bz2
import gzip
import json
import lzma
import os
import subprocess

from tests.e2e.case import Case, library
from tests.e2e.daemon import run


def zstd(data):
    return subprocess.run(["zstd", "-c"], input=data, capture_output=True, check=True).stdout


def declared(name, text, codec):
    return f"<?xml version='1.0' encoding='{name}'?><a>{text}</a>".encode(codec)


class Files(Case):
    def setUp(self):
        super().setUp()
        self.server = self.daemon("limits.body=100K")
        self.client = self.server.client

    def names(self):
        return [d["name"] for d in self.client.call("GET", "documents?limit=-1")["documents"]]

    def test_every_encoding_gives_the_same_text(self):
        for text, content in [
            ("€ „é“", declared("Windows-1252", "€ „é“", "cp1252")),
            ("€ é", declared("win1252", "€ é", "cp1252")),
            ("é", declared("latin-1", "é", "latin1")),
            ("é", declared("iso_8859_15", "é", "iso8859_15")),
            ("тропа", declared("KOI8-R", "тропа", "koi8_r")),
            ("山道", declared("gb2312", "山道", "gb2312")),
            ("山道①", declared("x-sjis", "山道①", "cp932")),
            ("山道", declared("ISO-2022-JP", "山道", "iso2022_jp")),
            ("é", declared("IBM037", "é", "cp037")),
            ("é", declared("utf-16", "é", "utf-8")),
            ("é", b"\r\n\r\n " + declared("ISO-8859-1", "é", "latin1")),
            ("é\nx\ny", "<a>é\r\nx\ry</a>".encode("utf-8-sig")),
            *(
                ("é😀", "<a>é😀</a>".encode(c))
                for c in ("utf-16", "utf-16-be", "utf-16-le", "utf-32")
            ),
            ("é😀", '["é😀"]'.encode("utf-16")),
            ("😀" * 200000, gzip.compress(f"<a>{'😀' * 200000}</a>".encode("utf-16"))),
        ]:
            with self.subTest(content[:50]):
                self.client.put("d", content)
                self.assertEqual(self.client.texts("/*"), [text])

    def test_undeclared_bytes_are_refused_until_the_encoding_is_named(self):
        path = self.file("old.xml", "<a>\ncafé au lait</a>".encode("latin1"))
        done = run("load", "--url", self.server.url, path)
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stderr, "line 2, column 4: .*not UTF-8.*--encoding")
        self.server.run("load", path, "--encoding", "latin1")
        self.assertEqual(self.client.texts("/a"), ["\ncafé au lait"])

    def test_archives_may_have_several_members_and_may_not_be_cut(self):
        text = library(300).encode()
        for compress in (gzip.compress, lzma.compress, bz2.compress, zstd):
            with self.subTest(compress.__module__):
                archive = compress(text[:1000]) + compress(text[1000:])
                self.client.put("d", archive)
                self.assertEqual(self.client.query("//book")["count"], 300)
                for end in (len(archive) // 2, -1):
                    self.assertProblem(
                        self.client.send("PUT", "documents/d", archive[:end]), 400, "cut short"
                    )

    def test_dtds_are_found_in_modules_and_beside_the_file(self):
        self.file("dtd/main.dtd", "<!ENTITY % more SYSTEM 'parts/more.mod'>%more;")
        self.file("dtd/parts/more.mod", "<!ENTITY who 'module'>")
        self.file("docs/a.xml", "<!DOCTYPE a SYSTEM '../dtd/main.dtd'><a>&who;</a>")
        self.file("docs/sub/main.dtd", "<!ENTITY who 'beside'>")
        by_url = b"<!DOCTYPE a SYSTEM 'https://example.org/main.dtd'><a>&who;</a>"
        self.file("docs/sub/b.xml.gz", gzip.compress(by_url))
        self.server.run("load", self.folder / "docs")
        self.assertEqual(self.client.texts("/a"), ["module", "beside"])

    def test_files_that_share_a_dtd_each_get_the_modules_that_they_would_get_alone(self):
        self.file("main.dtd", "<!ENTITY % more SYSTEM 'more.mod'>%more;")
        for folder in ("x", "y"):
            self.file(f"docs/{folder}/more.mod", f"<!ENTITY who '{folder}'>")
            self.file(f"docs/{folder}/own.dtd", f"<!ENTITY who 'own {folder}'>")
            for number, dtd in enumerate(["../../main.dtd", "own.dtd"] * 2):
                self.file(f"docs/{folder}/{number}.xml", f"<!DOCTYPE a SYSTEM '{dtd}'><a>&who;</a>")
        self.server.run("load", self.folder / "docs")
        self.assertEqual(self.client.texts("/a"), ["x", "own x"] * 2 + ["y", "own y"] * 2)

    def test_no_other_file_is_sent_for_a_dtd(self):
        self.file("private.txt", "<!ENTITY e 'private'>")
        path = self.file("docs/a.xml", "<!DOCTYPE a SYSTEM '../private.txt'><a>&e;</a>")
        self.assertIn("&e; is not defined", run("load", "--url", self.server.url, path).stderr)

    def test_millions_of_entities_and_huge_tokens_load_in_parts(self):
        entities = "<!DOCTYPE a [<!ENTITY uuml '&#252;'>]><a>" + "&uuml;" * 2000000 + "</a>"
        self.file("big/1.xml", entities)
        self.file("big/2.xml", f"<a k='{'v' * 8000000}'>{'t' * 8000000}</a>")
        self.file("big/3.json", json.dumps("s" * 8000000))
        self.server.run("load", self.folder / "big")
        rows = self.client.query("/* | //@k", columns={"n": "string-length()"})["items"]
        self.assertEqual([row["n"] for row in rows], [2000000, 8000000, 8000000, 8000000])

    def test_a_large_file_that_is_bad_or_too_large_is_reported_and_the_rest_load(self):
        daemon = self.daemon("limits.body=100K", "limits.decompressed=2M")
        self.file("in/1.xml", "<a>&" + " " * 1500000)
        self.file("in/2.xml", "<a>" + " " * 3000000)
        self.file("in/3.xml", "<a>good</a>" + " " * 300000)
        done = run("load", "--url", daemon.url, self.folder / "in")
        self.assertRegex(done.stderr, r"1.xml: line 1, column 5.*\n.*2.xml: .*limits.decompressed")
        self.assertEqual(daemon.client.texts("/a"), ["good"])

    def test_a_folder_loads_in_name_order_whatever_else_is_in_it(self):
        for name in (
            "b/Z.XML",
            "b.xml",
            "a #1?%.xml",
            ".git/x.xml",
            "._b.xml",
            "notes.txt",
            "-c.Json",
        ):
            self.file(f"in/{name}", "<a/>" if "Json" not in name else "{}")
        self.file(os.fsdecode(b"in/caf\xe9.xml"), "<a/>")
        self.file("in/bad.xml", "<a>")
        os.symlink("..", self.folder / "in/b/up")
        os.symlink("self.xml", self.folder / "in/self.xml")
        os.mkfifo(self.folder / "in/pipe.xml")
        done = run("load", "--url", self.server.url, f"{self.folder}/in/")
        self.assertEqual(done.returncode, 1)
        self.assertIn("bad.xml: line 1", done.stderr)
        self.assertEqual(self.names(), ["-c.Json", "a #1?%.xml", "b.xml", "b/Z.XML", "caf%E9.xml"])

    def test_many_small_files_go_in_batches_and_equal_names_lose_nothing(self):
        for number in range(300):
            self.file(f"many/{number:03}.xml", f"<a>{number}{' ' * 1000}</a>")
        twins = [self.file(f"{side}/same.xml", f"<b>{side}</b>") for side in "xy"]
        self.server.run("load", self.folder / "many", *twins, "-", input="<c/>")
        self.assertEqual([int(text) for text in self.client.texts("/a")], list(range(300)))
        self.assertEqual(self.client.texts("/b | /c"), ["x", "y", ""])
        self.assertLess(self.server.metric("write_duration_seconds_count"), 10)

    def test_a_long_batch_keeps_its_order_and_refuses_only_its_bad_documents(self):
        contents = [f"<a>{n}</a>" if n % 500 else "<bad>" for n in range(1, 1601)]
        names = [str(n % 1200) for n in range(1, 1601)]
        body = "".join(
            f'{{"name": "{name}", "length": {len(content)}}}\n{content}'
            for name, content in zip(names, contents)
        )
        outcomes = self.client.call("POST", "documents", body)["documents"]
        self.assertEqual([n for n, o in enumerate(outcomes, 1) if "error" in o], [500, 1000, 1500])
        self.assertEqual([o["version"] for o in outcomes if "version" in o], list(range(1, 1598)))
        kept = [300, *(n for n in range(401, 1601) if n % 500)]
        self.assertEqual([int(text) for text in self.client.texts("/a")], kept)

    def test_serve_loads_only_what_is_new_or_changed(self):
        self.file("in/a.xml", "<a>1</a>")
        self.file("in/b.xml", "<a>2</a>")
        daemon = self.daemon(arguments=[self.folder / "in"])
        self.file("in/a.xml", "<a>3</a>")
        daemon.restart()
        self.assertEqual(
            (daemon.client.texts("/a"), daemon.client.call("GET", "")["version"]), (["2", "3"], 3)
        )
