"""The daemon learns, restarts warm and unlearns: told by the plan, not by time."""

import json
import signal
import time

from tests.e2e.case import Case, library
from tests.e2e.daemon import wait_for

ACROSS = "//book/@after=>book/title"
LOOK_UP = "//book[year = 77]/title"


def plan(daemon, query, using):
    return daemon.client.query(query, using=using, explain=True, record=False)["plan"]


def learned(daemon):
    indexes = daemon.client.call("GET", "indexes")["indexes"]
    keys = ("kind", "target", "type", "paths", "requirements", "nodes", "edges")
    return [{key: index.get(key) for key in keys} for index in indexes]


class Learning(Case):
    def test_it_learns_on_schedule_restarts_warm_and_unlearns(self):
        daemon = self.daemon("tuning.schedule=every 50ms", "tuning.window=20", "tuning.idle=0s")
        daemon.client.put("d", library(2000))
        cold = {using: plan(daemon, ACROSS, using) for using in ("apex", "dk", "auto")}
        self.assertGreater(min(cold["apex"]["validated"], cold["dk"]["validated"]), 0)

        def is_warm():
            plans = [plan(daemon, ACROSS, using) for using in cold]
            cheap = all(not p["validated"] and p["visited"] < 50 for p in plans)
            return cheap and plan(daemon, LOOK_UP, "auto")["visited"] < 50

        for query in [ACROSS, LOOK_UP] * 10:
            daemon.client.query(query)
        wait_for(is_warm)
        self.assertGreater(cold["auto"]["visited"], 2000)
        self.assertEqual(daemon.client.call("GET", "tunings")["tunings"][0]["trigger"], "schedule")

        daemon.settings.append("tuning.schedule=off")
        daemon.restart(signal.SIGKILL)
        self.assertTrue(is_warm())

        daemon.client.tune()  # the kill may have come before a round saw the last queries
        daemon.client.put("later", library(3))
        before = learned(daemon)
        daemon.restart(signal.SIGKILL)
        self.assertTrue(is_warm())
        self.assertEqual(learned(daemon), before)

        for _ in range(40):
            daemon.client.query("/library")
        changes = {(c["index"], c["action"]) for c in daemon.client.tune()["changes"]}
        self.assertLessEqual({("apex", "drop"), ("dk", "demote"), ("value", "drop")}, changes)
        for using in ("apex", "dk"):
            self.assertGreater(plan(daemon, ACROSS, using)["validated"], 0)

    def test_queries_that_no_round_has_seen_still_count_after_a_kill(self):
        daemon = self.daemon("tuning.window=20", "tuning.idle=0s")
        daemon.client.put("d", library(2000))
        daemon.client.query(LOOK_UP)
        daemon.client.tune()
        for _ in range(15):
            daemon.client.query(LOOK_UP)
        daemon.client.call("GET", "workload")  # whatever reads the log has it stored first
        daemon.restart(signal.SIGKILL)
        for _ in range(40):
            daemon.client.query("/library")
        self.assertEqual(daemon.client.tune()["queries"], 55)
        self.assertEqual(len(daemon.client.indexes("value")), 1)
        self.assertEqual(daemon.client.tune()["queries"], 20)
        self.assertEqual(daemon.client.indexes("value"), [])

    def test_a_round_with_nothing_new_does_nothing(self):
        daemon = self.daemon("tuning.schedule=every 10ms")
        daemon.client.put("d", library(10))
        daemon.client.query(LOOK_UP)
        wait_for(lambda: daemon.metric("tunings_total") > 0)
        rounds = daemon.metric("tunings_total")
        time.sleep(0.3)
        self.assertEqual(daemon.metric("tunings_total"), rounds)

    def test_a_replayed_log_leads_to_the_same_indexes(self):
        first, second = self.daemon(), self.daemon()
        for daemon in (first, second):
            daemon.client.put("d", library(200))
        first.client.query(ACROSS)
        first.client.query("count(//book[title = $t])", variables={"t": "x"})
        first.client.query("shelf.book.year", language="rpe")
        first.client.send("GET", "query?query=//book[@after]&limit=1")
        first.client.query("//map", record=False)
        first.restart()
        log = first.run("log")
        self.assertEqual(
            [json.loads(line)["count"] for line in log.splitlines()], [100, 1, 200, 200]
        )
        path = self.file("log.jsonl", log)
        report = json.loads(second.run("replay", path, "--clients", "3", "--json"))
        self.assertEqual((report["queries"], report["changed"], report["errors"]), (4, 0, 0))
        for daemon in (first, second):
            daemon.run("tune")
        self.assertEqual(learned(first), learned(second))
        second.client.put("more", library(2))
        self.assertEqual(json.loads(second.run("replay", path, "--json"))["changed"], 3)

    def test_replay_keeps_the_recorded_pace(self):
        daemon = self.daemon()
        daemon.client.put("d", "<a/>")
        lines = (json.dumps({"query": "/a", "at": f"2026-01-01T00:00:0{s}.000Z"}) for s in (0, 4))
        started = time.monotonic()
        daemon.run("replay", self.file("log", "\n".join(lines)), "--speed", "10")
        self.assertGreaterEqual(time.monotonic() - started, 0.4)

    def test_dead_documents_are_compacted_in_the_background(self):
        daemon = self.daemon()
        for turn in range(4):
            daemon.client.put("d", library(500, str(turn)))
        wait_for(lambda: daemon.metric("compactions_total") > 0)
        self.assertEqual(daemon.client.texts(LOOK_UP), ["3Title 77"])
