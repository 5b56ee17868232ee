"""Run a script, and put the tables that it prints into the docs: `into_docs.py SCRIPT [ARGUMENTS]`."""

import re
import subprocess
import sys
from pathlib import Path

from tables import END, start

ROOT = Path(__file__).parents[1]
TABLE = re.compile(f"(?s){start('([a-z-]+)')}.*?{END}")


def place_tables(printed: str, pages: list[Path]) -> None:
    new, placed = {found[1]: found[0] for found in TABLE.finditer(printed)}, set()
    for page in pages:
        text = page.read_text("utf-8")
        placed.update(TABLE.findall(text))
        page.write_text(TABLE.sub(lambda old: new.get(old[1], old[0]), text), "utf-8")
    for name in new.keys() - placed:
        raise SystemExit(f"No page has a place for this table. Add the lines {start(name)} and {END} to one.")


def main(command: list[str]) -> None:
    printed = ""
    with subprocess.Popen([sys.executable, "-u", *command], stdout=subprocess.PIPE, encoding="utf-8") as script:
        for line in script.stdout:
            print(line, end="", flush=True)
            printed += line
    place_tables(printed, [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    sys.exit(script.returncode)


if __name__ == "__main__":
    main(sys.argv[1:])
