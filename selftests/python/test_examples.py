# SPDX-License-Identifier: GPL-2.0 OR MIT
"""The examples work, and are what the manual shows."""
import contextlib
import re
import runpy
from pathlib import Path
from typing import Any

import hmm
from case import Case

TOP = next(up for up in Path(__file__).resolve().parents if (up / "Kbuild").exists())
EXAMPLES = TOP / "userspace/examples"


class Examples(Case):
    def start(self, name: str) -> Any:
        """In a forked child, since a guest takes seconds to start Python."""
        def run() -> None:
            with open(f"{self.folder}/{name}", "w") as file, contextlib.redirect_stdout(file):
                runpy.run_path(str(EXAMPLES / name))

        return self.process(run)

    def output(self, name: str) -> str:
        return Path(self.folder, name).read_text()

    def test_camera(self) -> None:
        viewer = self.start("viewer.py")
        with hmm.attach("camera") as heap:
            self.until(lambda: heap.stats().subscribers)
        self.assert_ends(self.start("camera.py"))
        self.assert_ends(viewer)
        self.assertRegex(self.output("viewer.py"), r"frame 99: brightest 99, \d+ skipped\n$")

    def test_pool(self) -> None:
        self.start("worker.py")
        self.assert_ends(self.start("submitter.py"))
        self.assertEqual("".join(f"job {i}: {2 * i}\n" for i in range(20)),
                         self.output("submitter.py"))

    def test_the_manual_quotes_them(self) -> None:
        real = "".join(path.read_text() for path in EXAMPLES.glob("*.py"))
        quoted = re.findall("```python\n(.*?)```", (TOP / "docs/python.md").read_text(), re.S)
        self.assertEqual((4, []), (len(quoted), [code for code in quoted if code not in real]))
