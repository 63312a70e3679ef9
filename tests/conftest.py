import os
import socket

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

import hetcp
from hetcp.cli import main

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# By default Dask gives up a worker that is not back in 15 s, which a slow machine misses.
KILLED_WORKERS = {
    "distributed.scheduler.allowed-failures": 1,
    "distributed.deploy.lost-worker-timeout": "10m",
}


def unavailable(reason):
    """A user's machine may lack R or a browser; CI may not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(autouse=True, scope="session")
def no_real_download():
    with pytest.MonkeyPatch.context() as patch, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        patch.setattr(hetcp.datasets, "_CRAN", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        yield


@pytest.fixture(scope="session")
def r():
    from hetcp.r_bridge._session import call

    try:
        call("has_package", "base")
    except hetcp.r_bridge.RUnavailableError as error:
        unavailable(str(error))
    return hetcp.r_bridge


@pytest.fixture(scope="session")
def acgh(no_real_download):
    try:
        return hetcp.datasets.load_acgh()
    except FileNotFoundError:
        if os.environ.get("HETCP_DATA"):
            raise  # the data were promised
        pytest.skip("the ACGH data are not at hand; set HETCP_DATA or install ecp")


@pytest.fixture
def steps():
    """Clear changes after 30 and 60 of 90 rows, in noise that grows."""
    return hetcp.simulate(90, 12, trend=np.linspace(0.3, 0.8, 90), change_points=[30, 60], shift=2, rng=0)


@pytest.fixture
def cli(capsys):
    def run(*words):
        code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run
