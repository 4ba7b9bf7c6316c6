import socket

import pytest
from study_support import Broken, Split, street

from lqm_mpc.errors import InputError
from lqm_mpc.study import cluster
from lqm_mpc.study.comparison import compare
from lqm_mpc.study.study import Study

distributed = pytest.importorskip("distributed")


def test_a_cluster_gives_the_local_results(tmp_path):
    class Mine(Split):
        pass

    loopback = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **loopback) as own,
        pytest.warns(RuntimeWarning, match="on purpose"),
    ):
        compare(street(), [Mine(), Broken()], seeds=[5], out=tmp_path, cluster=own.scheduler_address)
    local = compare(street(), [Split()], seeds=[5])
    assert list(Study.load(tmp_path).runs()["mean_delay_s"]) == list(local.runs()["mean_delay_s"])


def test_an_address_without_a_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler"):
            compare(street(), ["fixed"], cluster=f"tcp://127.0.0.1:{held.getsockname()[1]}")
