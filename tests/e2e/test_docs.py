"""The examples of the README and the tutorial are run, word for word, and the links followed."""

import os
import re
import subprocess

from tests.e2e.case import TRAILS, Case
from tests.e2e.daemon import BINARY, ROOT


class Docs(Case):
    def follow(self, page, daemon):
        """In the output that a page shows, … stands for anything."""
        os.symlink(ROOT / "examples", self.folder / "examples")
        path = f"{BINARY.parent}:{os.environ['PATH']}"
        environment = {**os.environ, "PATH": path, "TRODDEN_URL": daemon.url, "no_proxy": "*"}
        blocks = "".join(re.findall(r"```console\n(.*?)```", (ROOT / page).read_text(), re.S))
        examples = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", blocks, re.M)
        self.assertGreater(len(examples), 5)
        for command, shown in examples:
            with self.subTest(command):
                done = subprocess.run(
                    ["bash", "-c", command],
                    cwd=self.folder,
                    env=environment,
                    capture_output=True,
                    text=True,
                )
                self.assertEqual(done.returncode, 0, done.stderr)
                pattern = ".*".join(map(re.escape, shown.strip().split("…")))
                self.assertRegex(done.stdout.strip(), f"(?s)^{pattern}$")

    def test_the_readme_is_true(self):
        self.follow("README.md", self.daemon(arguments=[TRAILS]))

    def test_the_tutorial_is_true(self):
        self.follow("docs/tutorial.md", self.daemon())

    def test_the_recipes_are_true(self):
        self.follow("docs/recipes.md", self.daemon())

    def test_every_link_leads_somewhere(self):
        for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
            for target in re.findall(r"\]\(([\w./]+)[#)]", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")
