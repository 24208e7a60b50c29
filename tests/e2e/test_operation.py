"""Access, configuration and signals."""

import configparser
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

from tests.e2e.case import SLOW, Case, wide
from tests.e2e.daemon import BINARY, ROOT, run, wait_for


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


class Access(Case):
    def test_tokens_allow_everything_or_reading(self):
        full, reading = self.file("full", "all-secret\n"), self.file("reading", "read-secret")
        daemon = self.daemon(f"server.token_file={full}", f"server.read_token_file={reading}")
        send = daemon.client.send
        self.assertEqual(send("PUT", "documents/d", "<a>x</a>", bearer("all-secret")).status, 201)
        for headers in ({}, bearer("all-secre"), bearer("all-secret2"), bearer("")):
            self.assertProblem(send("GET", "", "", headers), 401)
        self.assertProblem(send("GET", "/metrics"), 401)
        self.assertEqual(send("GET", "/healthz").status, 200)
        named = {**bearer("read-secret"), "Host": "data.example"}
        self.assertEqual(send("POST", "query", {"query": "/a"}, named).status, 200)
        for method, target in [
            ("DELETE", "documents/d"),
            ("POST", "tune"),
            ("POST", "/v1/backups"),
        ]:
            self.assertProblem(send(method, target, "", bearer("read-secret")), 403)
        self.assertEqual(
            daemon.run("query", "/a", env={**os.environ, "TRODDEN_TOKEN": "read-secret"}), "x\n"
        )
        self.assertIn("TRODDEN_TOKEN", run("status", "--url", daemon.url).stderr)
        self.assertNotIn("secret", daemon.log)

    def test_a_second_daemon_cannot_share_the_port(self):
        address = f"127.0.0.1:{self.daemon().port}"
        done = run("serve", "--data", self.folder / "second", "--listen", address)
        self.assertEqual(done.returncode, 1)
        self.assertIn("running already", done.stderr)

    def test_a_web_page_cannot_reach_a_local_daemon(self):
        daemon = self.daemon()
        own = f"localhost:{daemon.port}"
        for headers, status in [
            ({"Host": own, "Origin": f"http://{own}"}, 200),
            ({"Host": "[::1]:80"}, 200),
            ({"Host": own, "Origin": "http://pages.example"}, 403),
            ({"Host": own, "Origin": "http://localhost:1"}, 403),
            ({"Origin": "null"}, 403),
            ({"Sec-Fetch-Site": "cross-site"}, 403),
            ({"Host": "rebound.example"}, 403),
            ({"Host": "127.0.0.1.example"}, 403),
        ]:
            self.assertEqual(
                daemon.client.send("GET", "/v1/collections", "", headers).status, status, headers
            )

    def test_any_other_address_needs_a_token(self):
        done = run("serve", "--data", self.folder / "data", "--listen", "0.0.0.0:0")
        self.assertEqual(done.returncode, 1)
        self.assertIn("needs a token", done.stderr)

    def test_the_server_opens_no_file_that_a_document_names(self):
        dtd = self.file("private.dtd", "<!ENTITY e 'private'>")
        response = self.daemon().client.send(
            "PUT", "documents/d", f"<!DOCTYPE a SYSTEM '{dtd}'><a>&e;</a>"
        )
        self.assertProblem(response, 400, "&e; is not defined")


class Configuration(Case):
    def test_the_sample_and_the_manual_have_every_key_with_its_default(self):
        source = (ROOT / "daemon" / "config.c").read_text()
        defaults = dict(re.findall(r'\{"(\w+\.\w+)", "(.*?)"', source))
        sample = configparser.ConfigParser(interpolation=None)
        sample.read(ROOT / "conf" / "trodden.conf")
        self.assertEqual({f"{s}.{k}": v for s in sample for k, v in sample[s].items()}, defaults)
        manual = (ROOT / "man" / "trodden.conf.5").read_text()
        self.assertEqual(
            re.findall(r'^\.BR (\w+) "', manual, re.M), [key.split(".")[1] for key in defaults]
        )
        self.daemon(arguments=["--config", ROOT / "conf" / "trodden.conf"])

    def test_comments_quotes_and_line_ends_are_no_part_of_a_value(self):
        for name, text in [
            ("a", "[storage]\nbackups = {}  # nightly\n"),
            ("b #2", '[storage]\nbackups = "{}" # nightly\n'),
            ("c", "[storage]\rcache = 64M\rbackups = {}\r"),
        ]:
            folder = self.folder / name
            folder.mkdir()
            daemon = self.daemon(arguments=["--config", self.file("c.conf", text.format(folder))])
            daemon.client.call("POST", "/v1/backups")
            self.assertTrue(any(folder.iterdir()), text)

    def test_a_fault_stops_the_start_with_file_line_and_cause(self):
        for text, message in [
            (
                "[tuning]\n\nwindw = 5",
                "c.conf:3: unknown key tuning.windw; did you mean tuning.window?",
            ),
            (
                "\ufeff[storage]\r\n  data = x\r\n  cache = lots\r\n",
                "c.conf:3: storage.cache cannot be",
            ),
            ("[tuning]\nschedule = 61 * * * *", "c.conf:2: tuning.schedule"),
            ("[server]\nnonsense", "c.conf:2: expected [section] or key = value"),
            ("[storage]\nbackups =\u00a0b", "c.conf:2: the value begins or ends with a no-break"),
            ("[storage]\ndata = " + "x" * 5000, "c.conf:2: storage.data cannot be"),
        ]:
            done = run(
                "serve", "--config", self.file("c.conf", text), "--data", self.folder / "data"
            )
            self.assertEqual(done.returncode, 1)
            self.assertIn(message, done.stderr)


class Signals(Case):
    def test_sighup_reloads_and_keeps_the_old_values_if_the_new_are_bad(self):
        daemon = self.daemon(
            arguments=["--config", self.file("c.conf", "[tuning]\nschedule = off")]
        )
        daemon.client.put("d", "<a><b>1</b></a>")
        daemon.client.query("/a[b = 1]")
        self.file("c.conf", "[tuning]\nschedule = every 10ms\nmemory = 1M\n[limits]\ndepth = 1")
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: daemon.client.indexes("value"))
        self.file("c.conf", "[tuning]\nmemory = 2M\nwindow = none")
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: "stays as it was" in daemon.log)
        self.assertEqual(daemon.client.call("GET", "indexes")["budget"], 1 << 20)
        self.assertProblem(daemon.client.send("PUT", "documents/d", "<a><b/></a>"), 422)
        self.file("c.conf", "[tuning]\nschedule = off\nmemory = 0")
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: daemon.client.call("GET", "indexes")["bytes"] == 0)

    def test_sigterm_lets_a_request_finish_and_a_slow_query_is_logged_on_one_line(self):
        daemon = self.daemon("server.slow_query=0s")
        daemon.client.put("d", wide())
        daemon.client.query("1 +\n1")
        self.assertRegex(daemon.log, r"(?m)^\S+Z warning .*slow query.*1 \+\\.*1$")
        asker = daemon.connect()
        asker.socket.sendall(asker.message("POST", "query", {"query": SLOW, "timeout_ms": 2000}))
        wait_for(lambda: daemon.metric("long_requests") == 1)
        daemon.process.terminate()
        self.assertEqual(asker.receive().json["code"], "timeout")
        self.assertEqual(daemon.process.wait(20), 0)

    def test_no_thread_that_loaded_files_can_be_killed_by_a_stop(self):
        daemon = self.daemon(arguments=[self.file(f"{n}.xml", wide()) for n in range(8)])
        threads = Path(f"/proc/{daemon.process.pid}/task")
        others = [path for path in threads.iterdir() if path.name != str(daemon.process.pid)]
        self.assertGreater(len(others), 3)
        for thread in others:
            blocked = int(re.search(r"SigBlk:\s(\w+)", (thread / "status").read_text())[1], 16)
            self.assertTrue(blocked >> (signal.SIGTERM - 1) & 1)

    def test_sigterm_ends_a_start_that_takes_long(self):
        command = [BINARY, "serve", "--data", self.folder / "data", "--listen", "127.0.0.1:0", "-"]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as starting:
            wait_for((self.folder / "data" / "CURRENT").exists)
            starting.terminate()
            self.assertEqual(starting.wait(20), -signal.SIGTERM)

    def test_systemd_hears_of_readiness(self):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
            listener.bind(str(self.folder / "notify"))
            listener.settimeout(20)
            self.daemon(environment={"NOTIFY_SOCKET": str(self.folder / "notify")})
            self.assertEqual(listener.recv(100), b"READY=1")
