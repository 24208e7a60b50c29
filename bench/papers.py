"""Prepares the data for papers.c, and runs it."""

import subprocess
import tempfile
from pathlib import Path

from tests.e2e.daemon import BINARY


def program(name: str) -> Path:
    """Builds one of the benchmarks that are written in C."""
    subprocess.run(["make", "--silent", "-C", BINARY.parent, f"bench/{name}"], check=True)
    return BINARY.parent / "bench" / name


def repeat(xmark: Path, plays: Path) -> None:
    """the main experiment of each of the five papers, on XMark and Shakespeare"""
    with tempfile.TemporaryDirectory() as store:
        for name, data in [("xmark", xmark), ("plays", plays)]:
            subprocess.run([BINARY, "load", "--data", store, "-c", name, data], check=True)
        subprocess.run([program("papers"), store], check=True)
