"""Workload files: a class, a query and the literals that take the place of its {}.

A query is XPath, but for those of the class `regular`, which are regular path expressions.
"""

from __future__ import annotations

import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from tests.e2e.daemon import Connection

TUNING_LITERALS = 5


@dataclass
class Shape:
    kind: str
    text: str
    literals: list[str]

    def queries(self, literals: Sequence[str]) -> list[str]:
        return [self.text.replace("{}", literal) for literal in literals] or [self.text]

    @property
    def language(self) -> str:
        return "rpe" if self.kind == "regular" else "xpath"

    @property
    def for_tuning(self) -> list[str]:
        return self.queries(self.literals[:TUNING_LITERALS])

    @property
    def for_timing(self) -> list[str]:
        return self.queries(self.literals[TUNING_LITERALS:])


def read(path: Path) -> list[Shape]:
    rows = [line.split("\t") for line in path.read_text().splitlines()[1:] if line]
    return [Shape(row[0], row[1], row[2].split("|") if row[2:] else []) for row in rows]


def tune(client: Connection, shapes: Iterable[Shape]) -> None:
    for shape in shapes:
        for query in (shape.for_tuning * TUNING_LITERALS)[:TUNING_LITERALS]:
            client.query(query, language=shape.language, limit=10)
    client.tune()


def with_id_calls(query: str) -> str:
    """The same query for a processor without =>, in which id() follows the references."""
    while match := re.search(r"=>", query):
        start, depth = match.start(), 0
        while start and (depth or query[start - 1] not in "[("):
            start -= 1
            depth += (query[start] in "])") - (query[start] in "[(")
        query = f"{query[:start]}id({query[start:match.start()]})/self::{query[match.end():]}"
    return query


def ask_libxml2(files: list[Path], queries: list[str]) -> dict[str, list[str]]:
    parser = etree.XMLParser(load_dtd=True, attribute_defaults=True, huge_tree=True)
    texts: dict[str, list[str]] = {query: [] for query in queries}
    for file in files:
        tree = etree.parse(str(file), parser)
        for query in queries:
            for node in tree.xpath(with_id_calls(query)):
                texts[query].append(str(node if isinstance(node, str) else node.xpath("string()")))
    return texts


def files_of(data: Path) -> list[Path]:
    return sorted(data.rglob("*.xml")) if data.is_dir() else [data]


def mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(values)
