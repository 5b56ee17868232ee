"""What a record costs in disk reads."""

import os
import resource

import numpy as np
import pyarrow as pa
import pytest
from support import build_store, small_dataset, unavailable, write_dataset

from quakemill import QuakemillError, open_store


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("reads")
    metadata, waveforms = small_dataset(events=30, stations=10)
    metadata["trace_p_arrival_sample"] += np.arange(300)  # so that the trimmed records differ in length
    build_store(write_dataset(root / "source", metadata, waveforms), root, shards=1)
    return root


def test_every_record_is_what_arrow_reads(root):
    store, stored = open_store(root), pa.ipc.open_file(root / "data/shards/000/waveforms.arrow").read_all()["samples"]
    assert stored.num_chunks == 2 and store.metadata["samples"].nunique() > 1
    for index, row in store.metadata.iterrows():
        scales = row[["scale_z", "scale_n", "scale_e"]].to_numpy(float)[:, None]
        expected = stored[row["row"]].values.to_numpy().reshape(3, -1) * scales
        assert np.array_equal(store.waveform(index), expected)


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="cannot empty the page cache here")
@pytest.mark.parametrize("index", [0, 130, 299])
def test_a_cold_record_costs_little_more_than_its_bytes(root, index):
    open_store(root).waveform(index)  # loads the code
    store = open_store(root)
    size = 3 * 4 * store.metadata.at[index, "samples"]
    with (root / "data/shards/000/waveforms.arrow").open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_inblock
    store.waveform(index)
    read = 512 * (resource.getrusage(resource.RUSAGE_SELF).ru_inblock - before)
    if not read:
        unavailable("the temporary folder is not on a disk")
    assert size <= read <= 5 * size


def test_a_shard_that_is_cut_short_is_named(study):
    store, shard = open_store(study), study / "data/shards/000/waveforms.arrow"
    store.waveform(0)
    os.truncate(shard, 10_000)
    for opened in (store, open_store(study)):
        with pytest.raises(QuakemillError, match=r"000/waveforms.arrow: is missing or damaged"):
            opened.waveform(1)
