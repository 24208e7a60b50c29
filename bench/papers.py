"""Prepares the data for papers.c, and runs it."""

import subprocess
import tempfile
from pathlib import Path

from tests.e2e.daemon import BINARY


def repeat(xmark: Path, plays: Path) -> None:
    """the main experiment of each of the five papers, on XMark and Shakespeare"""
    subprocess.run(["make", "--silent", "-C", BINARY.parent, "bench/papers"], check=True)
    with tempfile.TemporaryDirectory() as store:
        for name, data in [("xmark", xmark), ("plays", plays)]:
            subprocess.run([BINARY, "load", "--data", store, "-c", name, data], check=True)
        subprocess.run([BINARY.parent / "bench" / "papers", store], check=True)
