"""download, for a folder or a SeisBench data set. The source is fingerprinted, and never copied."""

from quakemill.data.download import download_named
from quakemill.data.folder import find_chunks
from quakemill.data.sources import is_named
from quakemill.files import digest, write_json
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.inputs import source_hashes, source_name

FORMAT = 1


def download(context: Context) -> str:
    plan = context.plan
    if is_named(plan.config.data.source, plan.root):
        download_named(plan.config.data.source)
    find_chunks(plan.source)
    return digest(record_source(context))  # without the path, so that moving the data redoes nothing


def record_source(context: Context) -> dict[str, str]:
    files = source_hashes(context.plan)
    write_json(context.out / "source.json", {"format": FORMAT, "source": source_name(context.plan), "files": files})
    return files
