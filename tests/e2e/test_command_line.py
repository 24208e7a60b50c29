import json
import os
import pty
import re
import shlex
import socket
import subprocess

from tests.e2e.case import TRAILS, Case, library
from tests.e2e.daemon import BINARY, ROOT, run


def on_terminal(*arguments, **environment):
    master, slave = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment}
    with subprocess.Popen([BINARY, *arguments], stdout=slave, stderr=slave, env=environment):
        os.close(slave)
        output = b""
        try:
            while piece := os.read(master, 65536):
                output += piece
        except OSError:  # how a terminal says that the program has ended
            os.close(master)
    return output.decode()


class CommandLine(Case):
    def test_every_command_has_help_and_is_in_the_manual(self):
        manual = (ROOT / "man" / "trodden.1").read_text().replace("\\-", "-")
        commands = re.findall(r"^  (\w+) ", run("--help").stdout, re.M)
        self.assertGreater(len(commands), 10)
        for command in commands:
            self.assertIn(f".SS {command}", manual)
            for option in re.findall(r"--[a-z-]+", run(command, "--help").stdout):
                self.assertIn(option, manual)

    def test_wrong_usage_is_status_2_with_a_hint(self):
        for arguments, hint in [
            ([], "Commands"),
            (["qeury"], "did you mean query"),
            (["query"], "EXPR"),
            (["query", "/a", "--cuont"], "did you mean --count"),
            (["query", "/a", "--limit", "few"], "number"),
            (["status", "--url", "x", "--data", "y"], "one of"),
            (["delete"], "--drop"),
        ]:
            done = run(*arguments)
            self.assertEqual((done.returncode, done.stdout), (2, ""))
            self.assertIn(hint, done.stderr)

    def test_an_absent_daemon_or_store_gets_a_hint(self):
        with socket.socket() as unheard:
            unheard.bind(("127.0.0.1", 0))
            done = run("status", "--url", f"http://127.0.0.1:{unheard.getsockname()[1]}")
        self.assertEqual(done.returncode, 1)
        self.assertIn("trodden serve", done.stderr)
        self.assertIn("no store", run("status", "--data", self.folder / "typo").stderr)
        self.assertEqual(os.listdir(self.folder), [])

    def test_a_query_on_files_needs_no_server_and_stores_nothing(self):
        for arguments, output in [
            (
                ["//hut[beds > $n][@id != $i]/name", "--number", "n=5", "-v", "i=ford"],
                "Tarn Shelter\nSaddle Hut\n",
            ),
            (["//hut", "--count"], "4\n"),
            (["sum(//beds)"], "74\n"),
            (
                ["//water", "-n", "1", "-f", "path,markup"],
                "/region[1]/huts[1]/hut[1]/water[1]\t<water/>\n",
            ),
            (
                ["//hut[1]", "--column", "hut=name", "--column", "beds=beds"],
                "hut,beds\nFord House,24\n",
            ),
            (["-l", "rpe", "note.em"], "muddy\n"),
        ]:
            done = run("query", *arguments, TRAILS, cwd=self.folder)
            self.assertEqual((done.stdout, done.stderr, done.returncode), (output, "", 0))
        self.assertEqual(os.listdir(self.folder), [])
        self.assertIn("did you mean altitude?", run("query", "//altitud", TRAILS).stderr)
        self.assertEqual(json.loads(run("query", "//hut", TRAILS, "--json").stdout)["count"], 4)

    def test_a_closed_pipe_ends_quietly(self):
        path = self.file("big.xml", library(30000))
        command = shlex.join([str(BINARY), "query", "//title", str(path)])
        line = f"set -o pipefail; {command} | head -n 1"
        done = subprocess.run(["bash", "-c", line], capture_output=True, text=True, check=True)
        self.assertEqual((done.stdout, done.stderr), ("Title 0\n", ""))

    def test_a_closed_pipe_neither_ends_a_load_nor_hides_its_status(self):
        for number in range(2500):
            self.file(f"in/{number}.xml", "<!DOCTYPE a SYSTEM 'absent.dtd'><a/>")
        store = ["--data", str(self.folder / "store")]
        load = shlex.join([str(BINARY), "load", *store, str(self.folder / "in"), "absent.xml"])
        line = f"set -o pipefail; {load} --json 2>&1 | head -n 1"
        done = subprocess.run(["bash", "-c", line], capture_output=True, check=False)
        self.assertEqual(done.returncode, 1)
        self.assertEqual(run("query", "count(/a)", *store).stdout, "2500\n")

    def test_a_terminal_gets_progress_and_colour_but_no_escapes_from_the_data(self):
        store = ["--data", self.folder / "store"]
        path = self.file("d.json", json.dumps({"\x1b[31mkey": "\x1b]0;title\x07"}))
        self.assertRegex(on_terminal("load", path, *store), "█.*B/s.*left")
        self.assertNotIn("█", run("load", path, *store).stderr)
        self.assertIn("\x1b[", on_terminal("profile", *store))
        self.assertNotIn("\x1b", on_terminal("profile", *store, NO_COLOR="1"))

    def test_commands_work_alike_on_a_store_and_on_a_daemon(self):
        weather = ROOT / "examples" / "weather.jsonl"
        for place in (["--data", self.folder / "store"], ["--url", self.daemon().url]):
            for arguments, part in [
                (["load", TRAILS, weather, "--json"], '"name":"weather.jsonl"'),
                (["rules", "add", "/json/item/hut", "//hut/@id"], "4         0"),
                (["query", "//item[sky = 'snow']/hut=>hut/name"], "Scree Bivouac"),
                (["tune", "--dry-run"], "Would make"),
                (["tune"], "/item/sky (equality)"),
                (["status"], "//item[sky = '?']/hut=>hut/name"),
                (["profile"], "├─ altitude"),
                (["replay", self.file("queries", "# two\r\n//hut\r\n\r\n//km\r\n")], "queries/s"),
                (["check"], "apex"),
                (["rules", "remove", "1"], ""),
                (["delete", "trails.xml", "--json"], '"version":5'),
                (["delete", "--drop"], ""),
            ]:
                done = run(*arguments, *place, "-c", "walks")
                self.assertEqual(done.returncode, 0, done.stderr)
                self.assertIn(part, done.stdout)

    def test_bash_completes_commands_and_options(self):
        for words, completion in [
            ("re", "replay restore"),
            ("query --no", "--no-csv-guard --no-record"),
        ]:
            script = f"""source conf/trodden.bash; COMP_WORDS=(x {words})
                COMP_CWORD={len(words.split())}
                _trodden "$0" "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"
                echo "${{COMPREPLY[*]}}" """
            output = subprocess.check_output(["bash", "-c", script, BINARY], cwd=ROOT, text=True)
            self.assertEqual(output.strip(), completion)
