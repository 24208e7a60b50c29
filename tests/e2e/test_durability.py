"""Every fault that trodden claims to survive, provoked in the real binary."""

import os
import random
import re
import resource
import signal
import subprocess
import threading
import time

from tests.e2e.case import Case, library
from tests.e2e.daemon import ROOT, run, wait_for

UNTRACEABLE = {"ASAN_OPTIONS": "detect_leaks=0:verify_asan_link_order=0"}


class Crashes(Case):
    def write_until_killed(self, client, chance, answered, in_flight):
        try:
            for _ in range(10000):
                name, books = f"d{chance.randrange(5)}", chance.choice([1, 30, 300, 6000])
                in_flight[name] = books
                client.put(name, library(books))
                answered[name] = in_flight.pop(name)
                client.query(f"//book[{chance.choice(['year > 3', 'title = 1', '@after'])}]/title")
        except OSError:
            return

    def test_a_kill_loses_no_answered_write_and_shows_no_half_of_one(self):
        daemon = self.daemon("tuning.schedule=every 5ms", "tuning.window=2", "tuning.idle=0s")
        daemon.client.put("d0", library(1))
        chance, answered = random.Random(1), {"d0": 1}
        for moment in range(12):
            in_flight = {}
            arguments = (daemon.connect(), chance, answered, in_flight)
            writer = threading.Thread(target=self.write_until_killed, args=arguments)
            writer.start()
            time.sleep(0.03 + moment * 0.047)
            daemon.stop(signal.SIGKILL)
            writer.join()
            checked = run("check", "--data", daemon.data)
            self.assertEqual(checked.returncode, 0, checked.stdout + checked.stderr)
            daemon.start()
            columns = {"books": "count(shelf/book/@after=>book[1]) > 0", "n": "count(.//year)"}
            names = [d["name"] for d in daemon.client.call("GET", "documents")["documents"]]
            rows = daemon.client.query("/library[map]", columns=columns)["items"]
            found = {name: row["n"] for name, row in zip(names, rows, strict=True) if row["books"]}
            self.assertIn(found, [answered, {**answered, **in_flight}])
            answered = found

    def test_each_write_is_synced_before_it_is_answered(self):
        trace = self.folder / "trace"
        strace = [
            "strace",
            "-D",
            "-f",
            "-y",
            "-e",
            "trace=write,writev,fdatasync,fsync",
            "-o",
            trace,
        ]
        daemon = self.daemon(wrapper=strace, environment=UNTRACEABLE)
        link = {"from": "//map", "to": "//shelf"}
        writes = [
            ("PUT", "", ""),
            ("PUT", "dtds/a.dtd", ""),
            ("PUT", "documents/d", library(20000)),
        ]
        writes += [
            ("POST", "links", link),
            ("DELETE", "links", link),
            ("DELETE", "documents/d", ""),
        ]
        for write in writes:
            daemon.client.call(*write)
        daemon.stop()
        wait_for(lambda: trace.read_text().count("HTTP/1.1 20") == len(writes))
        events = {
            r"write\(\d+<[^>]*\.log>": "w",
            r"sync\(\d+<[^>]*\.log>": "s",
            r"HTTP/1.1 20": "|",
        }
        lines = trace.read_text().partition("listening on")[2].splitlines()
        order = "".join(
            mark for line in lines for form, mark in events.items() if re.search(form, line)
        )
        for before_answer in order.split("|")[:-1]:
            self.assertIn("ws", before_answer, order)


class BadDisks(Case):
    def test_writes_fail_clearly_reads_go_on_and_writes_resume(self):
        shim = self.folder / "shim.so"
        source = ROOT / "tests" / "faults" / "failing_disk.c"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", shim, source], check=True)
        environment = {
            "LD_PRELOAD": str(shim),
            "FAILING_DISK": str(self.folder / "disk"),
            **UNTRACEABLE,
        }
        for fault, status, part in [("full", 507, "disk is full"), ("broken", 500, "Input/output")]:
            with self.subTest(fault):
                daemon = self.daemon("storage.cache=0", environment=environment)
                daemon.client.put("kept", library(3000))
                flag = self.file(f"disk.{fault}", "")
                for content in ("<small/>", library(30000), "<small/>"):
                    self.assertProblem(
                        daemon.client.send("PUT", "documents/new", content), status, part
                    )
                    self.assertEqual(
                        daemon.client.texts("//book[year = 2999]/title"), ["Title 2999"]
                    )
                flag.unlink()
                daemon.client.put("new", "<resumed/>")
                before = daemon.client.call("GET", "")
                daemon.restart(signal.SIGKILL)
                self.assertEqual(daemon.client.call("GET", ""), before)
                self.assertEqual(daemon.client.query("/resumed | //book")["count"], 3001)
                daemon.run("check")

    def test_a_reader_goes_on_while_a_full_disk_makes_the_store_open_again(self):
        daemon = self.daemon("storage.cache=0")
        lines = (f'{{"name": "{n}", "length": 11}}\n<a>{n:4}</a>' for n in range(3000))
        daemon.client.call("POST", "documents", "".join(lines))
        daemon.restart()
        reader, bodies = daemon.connect(), []

        def read_all():
            bodies.extend(reader.send("GET", f"documents/{n}").body for n in range(3000))

        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        thread = threading.Thread(target=read_all)
        thread.start()
        statuses = {daemon.client.send("PUT", "documents/new", "<a/>").status for _ in range(60)}
        thread.join()
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        self.assertEqual(statuses, {507})
        self.assertEqual(bodies, [b"<a>%4d</a>" % n for n in range(3000)])
        daemon.client.put("new", "<a/>")

    def test_flipped_bytes_are_reported_and_never_served(self):
        daemon = self.daemon()
        text = random.Random(1).randbytes(400000).hex()
        daemon.client.put("d", f"<a>{text}</a>")
        daemon.stop()
        table = max(daemon.data.glob("*.sst"), key=lambda path: path.stat().st_size)
        with open(table, "r+b") as file:
            file.seek(table.stat().st_size // 2)
            file.write(b"damage")
        checked = run("check", "--data", daemon.data)
        self.assertEqual(checked.returncode, 1)
        self.assertIn("damaged", checked.stdout)
        daemon.start()
        self.assertProblem(
            daemon.client.send("POST", "query", {"query": "string-length(/a)"}), 500, "damaged"
        )
        with self.assertRaises(ConnectionError):
            daemon.client.send("GET", "documents/d")

    def test_a_store_in_use_is_refused(self):
        done = run("status", "--data", self.daemon().data)
        self.assertEqual(done.returncode, 1)
        self.assertIn("another process", done.stderr)


class Folders(Case):
    def load(self, store):
        return run("load", self.file("d.xml", "<a/>"), "--data", store, umask=0o022)

    def assertPrivate(self, folder):
        for path in [folder, *folder.rglob("*")]:
            self.assertEqual(path.stat().st_mode & 0o077, 0, path)

    def test_a_file_that_rocksdb_would_delete_is_named_and_kept(self):
        self.load(self.folder / "old")
        names = ["20261223.log", "2023.log", "000002.log", "1.sst", "LOG.old", "7.blob"]
        for store in ("new", "old"):
            for name, content in [(name, "a line of mine\n") for name in names] + [(names[0], "")]:
                with self.subTest(f"{store}/{name}"):
                    mine = self.file(f"{store}/{name}", content)
                    done = self.load(self.folder / store)
                    self.assertIn(f"the file {name} was not written by this store", done.stderr)
                    self.assertEqual(mine.read_text(), content)
                    mine.unlink()
            notes = self.file(f"{store}/notes.log", "harmless")
            self.assertEqual(self.load(self.folder / store).returncode, 0)
            self.assertTrue(notes.exists())

    def test_a_file_that_is_put_beside_a_serving_store_outlives_it(self):
        daemon = self.daemon(f"storage.backups={self.folder}")
        daemon.client.put("d", "<a/>")
        (daemon.data / "1.log").write_text("a line of mine")
        self.assertProblem(daemon.client.send("POST", "/v1/backups"), 500, "1.log")
        daemon.stop()
        self.assertTrue((daemon.data / "1.log").exists())

    def test_copies_are_private_and_touch_nothing_beside_them(self):
        store, backup, restored = (self.folder / name for name in ("store", "X", "Y"))
        neighbours = [self.file(f"{name}.tmp/mine", "") for name in "XY"]
        for existing in (store, restored):
            existing.mkdir(0o755)
        self.load(store)
        self.assertEqual(run("backup", backup, "--data", store, umask=0o022).returncode, 0)
        self.assertEqual(run("restore", backup, "--data", restored, umask=0o022).returncode, 0)
        for folder in (store, backup, restored):
            self.assertPrivate(folder)
            self.assertEqual(run("query", "count(/a)", "--data", folder).stdout, "1\n")
        self.assertTrue(all(path.exists() for path in neighbours))
        self.assertIn("not empty", run("backup", f"{backup}.tmp", "--data", store).stderr)


class Backups(Case):
    def test_a_backup_of_a_serving_store_comes_back_with_its_indexes(self):
        daemon = self.daemon(f"storage.backups={self.folder / 'backups'}")
        daemon.client.put("d", library(100))
        daemon.client.query("//book[year = 7]")
        daemon.client.tune()
        backup = daemon.run("backup").strip()
        daemon.client.call("DELETE", "")
        self.assertEqual(run("restore", backup, "--data", daemon.data).returncode, 1)
        restored = self.folder / "restored"
        self.assertEqual(run("restore", backup, "--data", restored).returncode, 0)
        done = run("query", "//book[year = 8]/title", "--data", restored, "--explain")
        self.assertEqual(done.stdout, "Title 8\n")
        self.assertIn("range of //book/year", done.stderr)
        self.assertEqual(run("backup", self.folder / "copy", "--data", restored).returncode, 0)
        self.assertEqual(run("check", "--data", self.folder / "copy").returncode, 0)

    def test_no_request_chooses_the_path(self):
        self.assertProblem(self.daemon().client.send("POST", "/v1/backups"), 400, "storage.backups")
        client = self.daemon(f"storage.backups={self.folder}").client
        self.assertProblem(
            client.send("POST", "/v1/backups", {"path": str(self.folder / "x")}), 400, "path"
        )
        self.assertEqual(os.listdir(self.folder), [])
