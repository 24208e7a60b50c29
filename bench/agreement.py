"""Holds trodden's answers on real data against those of libxml2 and jq."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path


from bench import compare, report, workload
from bench.workload import ask_libxml2
from tests.e2e.daemon import Connection, Daemon, run

USINGS = ("auto", "scan", "signature", "partition", "apex", "dk", "fb", "value", "column", "words")

XML_CORPORA = {
    "/usr/share/unicode/cldr": [
        "/ldml/identity/language/@type",
        "//territory[@type='DE']",
        "//calendar[@type='gregorian']//month[@type='1'][contains(., 'an')]",
        "//currency[symbol and displayName[@count]][1]/@type",
        "//version/@cldrVersion",
    ],
    "/usr/share/xml/scap/ssg": [
        "//*[local-name()='Rule'][@severity='high']/@id",
        "//*[namespace-uri()='http://www.w3.org/1999/xhtml'][starts-with(., 'sudo')]",
        "/*/*[last()]/*[1]/@*",
    ],
}
JSON_CORPORA = {
    "/usr/lib/python3/dist-packages/botocore/data": {
        "$.metadata.serviceId": "objects | .metadata | objects | .serviceId // empty",
        "$.operations[?@.http.method == 'DELETE'].name": (
            '.operations | objects | .[] | select(.http.method == "DELETE") | .name'
        ),
        "$.shapes[?@.max > 100000].max": ".shapes | objects | .[].max | select(. > 100000)",
    },
    "/usr/share/nodejs/@mdn/browser-compat-data": {
        "$..[?@.deprecated == true].experimental": (
            ".. | objects | select(.deprecated == true) | .experimental"
        ),
        "$..mdn_url": ".. | objects | .mdn_url // empty",
    },
}


def check_texts(client: Connection, wanted: dict[str, list[str]], usings: tuple[str, ...]) -> None:
    for stage in ("untuned", "tuned"):
        for query, texts in wanted.items():
            for using in usings:
                if client.texts(query, using=using) != texts:
                    raise SystemExit(f"{query}, {stage} and using {using}, differs from libxml2")
        client.tune()


def agree(data: Path, workload_file: Path) -> None:
    """every query of a workload against libxml2, on every access path, untuned and tuned"""
    queries = [
        query for shape in workload.read(workload_file) for query in shape.queries(shape.literals)
    ]
    with Daemon() as daemon:
        daemon.run("load", data)
        check_texts(daemon.client, ask_libxml2(workload.files_of(data), queries), USINGS)
    print(f"{data.name}: all {len(queries)} queries give libxml2's texts")


def as_jq_reads(text: str | bytes) -> str:
    return json.dumps(json.loads(text, parse_int=float), sort_keys=True)


def check_values(client: Connection, files: list[Path], queries: dict[str, str]) -> int:
    """jq visits descendants in another order than the RFC's, so the values are sorted."""
    compared = 0
    for query, program in queries.items():
        lines = subprocess.check_output(["jq", "-c", program, *files]).splitlines()
        wanted = sorted(as_jq_reads(line) for line in lines)
        for stage in ("untuned", "tuned"):
            items = client.query(query, language="jsonpath", fields=["value"], limit=-1)["items"]
            if sorted(as_jq_reads(json.dumps(item["value"])) for item in items) != wanted:
                raise SystemExit(f"{query}, {stage}, differs from jq")
            client.tune()
        compared += len(wanted)
    return compared


def corpora() -> None:
    """loads the XML and JSON of four Debian packages, and checks sample queries"""
    report.heading("folder", "documents", "size", "load", "results that agree")
    for folder in [*XML_CORPORA, *JSON_CORPORA]:
        with Daemon() as daemon:
            seconds = compare.timed_load(daemon, folder)
            listed = daemon.client.call("GET", "documents?limit=-1")["documents"]
            files = [Path(folder) / document["name"] for document in listed]
            if folder in XML_CORPORA:
                wanted = ask_libxml2(files, XML_CORPORA[folder])
                check_texts(daemon.client, wanted, USINGS[:2])
                compared = sum(map(len, wanted.values()))
            else:
                compared = check_values(daemon.client, files, JSON_CORPORA[folder])
            if run("check", "--url", daemon.url).returncode:
                raise SystemExit(f"{folder} does not pass the check")
            size = report.size(sum(file.stat().st_size for file in files))
            report.row(f"`{folder}`", len(files), size, report.duration(seconds), compared)
