"""A store that a release wrote opens whole, and programs get the answers that the release gave."""

import json
import shutil
import tarfile

from tests.e2e.case import Case
from tests.e2e.daemon import ROOT
from tests.released.make_store import QUERIES, library, observe


class Released(Case):
    maxDiff = None

    def assertKept(self, released, today, place):
        """Later releases may add fields, but not change or remove any."""
        if isinstance(released, str) and released.startswith('{"') and "\n" not in released:
            released, today = json.loads(released), json.loads(today)
        if isinstance(released, dict):
            for name, value in released.items():
                self.assertKept(value, today.get(name), f"{place}/{name}")
        elif isinstance(released, list) and len(released) == len(today):
            for number, (then, now) in enumerate(zip(released, today)):
                self.assertKept(then, now, f"{place}/{number}")
        else:
            self.assertEqual(released, today, place)

    def test_format_1_opens_with_its_documents_rules_links_log_and_indexes(self):
        daemon = self.daemon()
        daemon.stop()
        shutil.rmtree(daemon.data)
        with tarfile.open(ROOT / "tests/released/format-1.tar.xz") as archive:
            archive.extractall(daemon.data)
        released = json.loads((ROOT / "tests/released/format-1.json").read_text())
        self.assertTrue(all(released[query["query"]][:2] >= [True, 1] for query in QUERIES))
        for _ in range(2):
            daemon.start()
            self.assertKept(released, observe(daemon.client), "")
            daemon.run("check")
            daemon.stop()
        self.assertNotRegex(daemon.log, "warning|error")
        self.assertEqual(daemon.data.stat().st_mode & 0o077, 0)

        daemon.start()
        daemon.client.put("new.xml", library(200, 206))  # needs the stored DTD
        daemon.client.query("//book/note")
        daemon.client.tune()
        daemon.restart()
        self.assertEqual(daemon.client.texts("//book[year = 205]/note"), ["Mill"])
        daemon.run("check")
