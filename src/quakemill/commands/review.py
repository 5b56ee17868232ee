"""`quakemill review`: serve a catalogue to the people who check it."""

import gc
import getpass
import mimetypes
import secrets
import signal
import socket
from contextlib import suppress
from pathlib import Path

from quakemill.archive.folder import check_output_folder, tables_lock
from quakemill.commands.catalog import join
from quakemill.errors import QuakemillError
from quakemill.pipeline.archive_steps import WRITE_CATALOG
from quakemill.pipeline.engine.runner import run_job
from quakemill.review.catalogue import Catalogue, open_catalogue

_USUAL_PORT = 8750


def write_tables(catalogue: Catalogue) -> None:
    """Bring the tables, the page and the exports up to the decisions, from the days as they are."""
    if catalogue.plan:
        run_job(catalogue.plan, catalogue.plan.jobs[WRITE_CATALOG.job])
        return
    with tables_lock(catalogue.tables):
        catalogue = open_catalogue(catalogue.tables)  # `catalog` may have held the lock, and used other options
        check_output_folder(catalogue.tables, catalogue.inputs)
        join(list(catalogue.days().values()), catalogue.inputs, [])


def serve(catalogue: Catalogue, port: int | None, who: str | None, plugins: list[Path]) -> None:
    import uvicorn

    from quakemill.review.desk import Desk
    from quakemill.review.server import Answers, make_app
    from quakemill.review.table_writer import TableWriter

    mimetypes.add_type("text/javascript", ".js")  # Windows may know it as plain text, which no browser runs
    with _listen(port) as listener:
        print("Reading the catalogue…", flush=True)
        desk, token = Desk(catalogue), secrets.token_urlsafe(24)
        desk.warm_up()
        gc.freeze()  # or some answers wait for a search through all of PyTorch's objects
        writer = TableWriter(catalogue.inputs.home, plugins)
        app = make_app(Answers(desk, writer, who or getpass.getuser()), token)
        port = listener.getsockname()[1]
        print(f"Review at http://127.0.0.1:{port}/?token={token}")
        print(
            f"From another machine, first run `ssh -L {port}:127.0.0.1:{port} THIS_MACHINE`. Ctrl-C ends it.",
            flush=True,
        )
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the tables are written then too
        with suppress(KeyboardInterrupt):
            config = uvicorn.Config(app, log_level="warning", lifespan="off", ws="none", timeout_keep_alive=600)
            uvicorn.Server(config).run([listener])
    writer.finish()


def _listen(port: int | None) -> socket.socket:
    for trial in (_USUAL_PORT, 0) if port is None else (port,):
        with suppress(OSError):
            return socket.create_server(("127.0.0.1", trial))
    raise QuakemillError(f"--port {port}: is in use, or not allowed. Name another, or leave it out.")
