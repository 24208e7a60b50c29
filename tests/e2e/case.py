"""What the end-to-end tests share."""

import os
import tempfile
import unittest
from pathlib import Path

from tests.e2e.daemon import ROOT, Daemon

TRAILS = ROOT / "examples" / "trails.xml"
SANITIZED = os.environ.get("TRODDEN_VARIANT", "release") != "release"

# Takes minutes on the document that `wide` gives: it rewrites all the text for each pair of nodes.
SLOW = "count(//a/following::a[translate(concat(position(), /r), '1', '2') = ''])"


def wide(count=4000):
    return "<r>" + "<a>1</a>" * count + "</r>"


def library(books, tag=""):
    shelf = "".join(
        f'<book id="b{n}" after="b{n // 2}"><title>{tag}Title {n}</title><year>{n}</year></book>'
        for n in range(books)
    )
    doctype = "<!DOCTYPE library [<!ATTLIST book id ID #IMPLIED after IDREF #IMPLIED>]>"
    return f"{doctype}<library><shelf>{shelf}</shelf><map><title>Map</title></map></library>"


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def daemon(self, *settings, **options):
        return self.enterContext(Daemon(*settings, **options))

    def file(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def assertProblem(self, response, status, part=""):
        self.assertEqual(response.status, status, response.body[:300])
        self.assertEqual(response.headers["content-type"], "application/problem+json")
        self.assertIn(part, response.json["detail"])
