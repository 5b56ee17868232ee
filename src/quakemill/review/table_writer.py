"""Keep a catalogue's tables up with the decisions, in another process, so that no one waits for them."""

import logging
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil

logger = logging.getLogger(__name__)
_PAUSE_S = 2  # for further decisions


class TableWriter:
    def __init__(self, home: Path, plugins: list[Path]) -> None:
        self._command = [sys.executable, "-m", "quakemill", "review", str(home), "--tables-only"]
        self._command += [f"--plugin={path.resolve()}" for path in plugins]
        self._is_wanted, self._is_last, self._is_running = threading.Event(), threading.Event(), False
        self.fault = ""  # of the last try
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def is_busy(self) -> bool:
        return self._is_running or (self._is_wanted.is_set() and not self._is_last.is_set())

    def ask(self) -> None:
        self._is_wanted.set()

    def finish(self) -> None:
        """Wait until the tables have every decision."""
        if self.is_busy:
            logger.info("Every decision is stored. Writing them into the tables…")
        self._is_last.set()
        self._thread.join()

    def _work(self) -> None:
        while not self._is_last.wait(_PAUSE_S):
            self._write_if_wanted()
        self._write_if_wanted()

    def _write_if_wanted(self) -> None:
        if not self._is_wanted.is_set():
            return
        self._is_running = True
        self._is_wanted.clear()
        # In a group of its own, so that the Ctrl-C which ends a review does not end this too. With `setsid`, Linux
        # could give it an equal share of the processor, whatever its priority.
        with psutil.Popen(self._command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, process_group=0) as process:
            with suppress(psutil.Error):
                process.nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if psutil.WINDOWS else 10)
            said = process.communicate()[1].decode(errors="replace").strip().rpartition("\n")[2]
            self.fault = (said or "it was stopped") if process.returncode else ""
        if self.fault:
            logger.warning(f"The tables lack the last decisions, which are safe. {self.fault}")
        self._is_running = False
