"""Writes a small store with a released trodden, and records what that release answers about it.

tests/e2e/test_released.py opens it with today's. Format 1 was made so, from the project's root:

    git worktree add ../release 613eeac && ../release/scripts/build
    TRODDEN=../release/build/trodden python3 -m tests.released.make_store tests/released/format-1

That writes format-1.tar.xz, the store, and format-1.json, the requests with their answers.
"""

import json
import signal
import sys
import tarfile
from pathlib import Path
from typing import Any

from tests.e2e.daemon import Connection, Daemon

DTD = '<!ATTLIST book id ID #IMPLIED after IDREF #IMPLIED lang CDATA "en"><!ENTITY house "Mill">'
QUERIES: list[dict[str, Any]] = [
    {"query": "//book[title = 'Title 7']/year", "using": "value"},
    {"query": "//book[year > 57]/title", "using": "value"},
    {"query": "//book[starts-with(title, 'Title 5')]/year", "using": "value"},
    {"query": "//book[contains(title, 'e 42')]/year", "using": "value"},
    {"query": "//book[note and @after]/title", "using": "fb"},
    {"query": "/json/item/book=>book/title", "using": "apex"},
    {"query": "//sign=>book/@after=>book/title", "using": "apex"},
    {"query": "book.@after.book.note", "language": "rpe", "using": "dk"},
    {"query": "^library._*.sign._*.note", "language": "rpe", "using": "signature"},
    {"query": "//left//leaf", "using": "partition"},
    {"query": "$[?@.days > 10].book", "language": "jsonpath", "using": "value"},
    {"query": "//n:plan/@*", "using": "scan"},
]
ROUTES = ["", "documents", "tunings", "workload/log", "paths"]
DOCUMENTS = ["first.xml", "loans.jsonl", "late.xml", "plan.xml"]


def library(first: int, end: int) -> str:
    books = "".join(
        f'<book id="b{n}" after="b{max(first, n // 2)}"><title>Title {n}</title><year>{n}</year>'
        f'{"<note>&house;</note>" if n % 5 == 0 else ""}</book>'
        for n in range(first, end)
    )
    return f'<!DOCTYPE library SYSTEM "library.dtd"><library><sign/>{books}</library>'


def fill(client: Connection) -> None:
    rules = [{"from": "/json/item/book", "to": "//book/@id"}]
    client.call("PUT", "", {"namespaces": {"n": "urn:plan"}, "references": rules})
    client.call("PUT", "dtds/library.dtd", DTD)
    client.put("deleted.xml", library(100, 110))
    client.put("first.xml", library(0, 60))
    client.put("loans.jsonl", "".join(f'{{"book":"b{n * 3}","days":{n}}}\n' for n in range(25)))
    branch = "".join(f"<k{n}><leaf/></k{n}>" for n in range(10))
    plan = f"<r><p:plan xmlns:p='urn:plan' é='ü'/><left>{branch}</left><right>{branch}</right></r>"
    client.put("plan.xml", plan)
    client.call("POST", "links", {"from": "(//sign)[2]", "to": "id('b20')"})
    for request in QUERIES:
        client.call("POST", "query", request)
    client.tune()
    # The stored indexes have not seen these, and must catch up when they are read.
    client.call("DELETE", "documents/deleted.xml")
    client.put("late.xml", library(60, 75))
    client.call("POST", "links", {"from": "(//sign)[2]", "to": "id('b41')"})
    client.call("PUT", "/v1/collections/other/documents/a.json", '{"a": [1.50, null]}')


def observe(client: Connection) -> dict[str, Any]:
    """What a program can see of the store, less times and sizes."""
    seen: dict[str, Any] = {"collections": client.call("GET", "/v1/collections")}
    for target in ROUTES + [f"documents/{name}" for name in DOCUMENTS]:
        response = client.send("GET", target)
        seen[target] = response.body.decode()
        if target.startswith("documents/"):
            seen[f"ETag of {target}"] = response.headers["etag"]
    lasting = ("kind", "target", "type", "paths", "requirements", "splits")
    seen["indexes"] = [
        {name: index[name] for name in lasting if name in index}
        for index in client.call("GET", "indexes")["indexes"]
    ]
    for request in QUERIES:
        answer = client.call("POST", "query", {**request, "explain": True, "record": False})
        served = request["using"] in answer["plan"]["used"]
        seen[request["query"]] = [served, answer["count"], answer["items"]]
    return seen


def main(stem: str) -> None:
    with Daemon() as daemon:
        fill(daemon.client)
        daemon.restart()
        daemon.client.put("only-in-the-log.xml", "<last/>")
        seen = observe(daemon.client)
        daemon.stop(signal.SIGKILL)
        with tarfile.open(f"{stem}.tar.xz", "w:xz") as archive:
            for path in sorted(daemon.data.iterdir()):
                if path.name != "LOG":  # RocksDB's notes on the machine
                    archive.add(path, path.name)
    Path(f"{stem}.json").write_text(json.dumps(seen, ensure_ascii=False, indent=0) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
