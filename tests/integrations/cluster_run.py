"""Run by test_cluster.py in a process of its own, with a scratch folder and a kind of worker."""

import os
import sys
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin

import tvsvd


def crash_once(block, marker, block_id=None):
    """Ends the worker that first reaches the middle chunk, and with it all that it holds."""
    if block_id[0] == 10 and not marker.exists():
        marker.write_text(str(os.getpid()))
        os._exit(1)
    return block


class Peak(SchedulerPlugin):
    """The most bytes of results that the workers have held at once."""

    def __init__(self, scheduler):
        self.tasks, self.bytes = scheduler.tasks, 0

    def transition(self, key, start, finish, *_, **__):
        if finish == "memory":
            held = sum(task.nbytes for task in self.tasks.values() if task.state == "memory")
            self.bytes = max(self.bytes, held)


def check_memory(cluster, chunks):
    peak = Peak(cluster.scheduler)
    cluster.scheduler.add_plugin(peak, name="peak")
    t = da.arange(chunks * 1000, chunks=1000)[:, None, None] / 1e4
    a = da.sin(t) * np.eye(8, 4) + np.eye(8, 4) * [9, 7, 5, 3]
    assert abs(tvsvd.svd(a).S.max().compute() - 10) < 1e-6
    cluster.scheduler.remove_plugin("peak")
    # Four chunks of input and a few of factors. Loading ahead would hold nearly all.
    assert 0 < peak.bytes < 20 * a.blocks[0].nbytes


def main(folder, processes):
    a = np.load(folder / "a.npy")
    path = tvsvd.svd(a)
    marker = folder / "crashed"
    loopback, count = "127.0.0.1:0", 4 if processes else 2
    cluster = LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": loopback},
        worker_dashboard_address=None,
        local_directory=folder,
    )
    with cluster, Client(cluster) as client:
        client.wait_for_workers(count)
        check_memory(cluster, 60 if processes else 30)
        workers = set(client.run(os.getpid).values())
        x = da.from_array(a, (len(a) // (20 if processes else 4), -1, -1))
        lazy = tvsvd.svd(x.map_blocks(crash_once, marker, meta=a[:0]) if processes else x)
        results = dask.compute(*lazy, lazy.overlap)
        assert not processes or int(marker.read_text()) in workers
        for got, wanted in zip(results, (*path, path.overlap), strict=True):
            np.testing.assert_allclose(got, wanted, rtol=0, atol=1e-9)
        assert [c[1:] for c in lazy.crossings] == [c[1:] for c in path.crossings] != []

        turn = np.where(np.arange(len(a)) < 1234, 1, -1)[:, None, None]
        with pytest.warns(tvsvd.TrackingWarning, match="sample 1234,"):
            # Messages from the worker arrive in order, so the warning comes before the result.
            tvsvd.svdvals(x * turn).compute()
        x[1500, 0, 1] = np.nan
        with pytest.raises(ValueError, match=r"a\[1500, 0, 1\]"):
            tvsvd.svdvals(x).compute()


if __name__ == "__main__":
    patient = {"comm.timeouts.connect": "120s", "scheduler.allowed-failures": 10}
    dask.config.set({f"distributed.{key}": value for key, value in patient.items()})
    main(Path(sys.argv[1]), sys.argv[2] == "processes")
