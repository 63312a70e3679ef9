import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hetcp.r_bridge import _compare, _self_normalized, _session
from numpy.testing import assert_allclose
from scipy import stats

import hetcp
from tests import naive
from tests.conftest import unavailable


def evaluate(code):
    return _session.start()[0].evalr(code)


def python(program, **environment):
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_self_normalised_statistics_match_the_formula(r):
    data = hetcp.simulate(20, 3, trend="A2", change_points=[9], rng=0)
    single = r.sn_test(data, n_resamples=19)
    assert_allclose(single.process, [naive.self_normalised(data, t, 0, 20) for t in range(4, 17)], rtol=1e-9)
    forward = max(naive.self_normalised(data, t, 0, e) for e in range(10, 21) for t in range(5, e - 4))
    backward = max(naive.self_normalised(data, t, s, 20) for s in range(11) for t in range(s + 5, 16))
    assert r.sn_test(data, multiple=True, trim=0.25, n_resamples=19).statistic == pytest.approx(
        forward + backward
    )


def test_the_fast_form_for_noise_matches_the_direct_one(r):
    function = evaluate("function(f, x) f(x, c(0, 3, 7), c(9, 12, 20), c(15, 30, 26), is_noise = TRUE)")
    data = hetcp.simulate(30, 4, rng=0)
    rinterface, private = _session.start()
    wanted = [naive.self_normalised(data, t, s, e) for s, t, e in [(0, 9, 15), (3, 12, 30), (7, 20, 26)]]
    assert_allclose(list(function(private["sn_values"], _session.to_r(rinterface, data))), wanted, rtol=1e-9)


def test_the_null_law_of_wide_data_is_that_of_gaussian_noise_and_is_reused(r):
    results = [r.sn_test(hetcp.simulate(20, 25, rng=seed), n_resamples=1999) for seed in range(500)]
    assert results[0].null_distribution is results[1].null_distribution
    assert (
        stats.ks_2samp([result.statistic for result in results], results[0].null_distribution).pvalue > 0.001
    )


def test_sn_segmentation(r, steps):
    found = r.sn_segment(steps, n_resamples=39).change_points
    assert all(np.abs(found - k).min() <= 2 for k in (30, 60))
    assert r.sn_segment(np.ones((30, 2)), n_resamples=19).change_points.size == 0
    with pytest.raises(ValueError, match="at most 1,000 rows"):
        r.sn_segment(np.zeros(1001))


@pytest.mark.parametrize("shape", [(20, 1), (200, 9), (333, 4)])
def test_r_and_python_variance_statistics_agree(r, shape):
    data = np.column_stack([hetcp.simulate(*shape, trend="A4", rng=0), np.ones(shape[0])])
    ours, theirs = (test(data, n_resamples=99, rng=0) for test in (hetcp.variance_test, r.variance_test))
    assert_allclose(theirs.columns["z"], ours.columns["z"], atol=1e-10)
    assert theirs.statistic == pytest.approx(ours.statistic, rel=1e-10)


@pytest.mark.parametrize(
    "code",
    [
        "c(1:4, NA, 6:30)",
        "c(1:4, NA, 6:30) / 2",
        "c(rep(TRUE, 4), NA, rep(FALSE, 25))",
        "cbind(c(1:4, NA, 6:30), 1L)",
    ],
)
def test_na_of_any_type_is_missing(r, code):
    for function, data in [(r.sn_test, code), (r.sn_test, f"data.frame({code})"), (hetcp.segment, code)]:
        with pytest.raises(ValueError, match="row 4, column .* is missing"):
            function(evaluate(data))


def test_r_objects_are_never_misread(r):
    from rpy2.rinterface import NA_Integer, NA_Logical

    for function, data, message in [
        (r.sn_test, evaluate("data.frame(day = Sys.Date() + 1:30, x = 1)"), "column 'day' holds Date"),
        (hetcp.segment, evaluate("data.frame(a = 1:9, b = 1, c = 1, d = 1)"), "R list"),
        (hetcp.segment, evaluate("factor(1:9)"), "R factor"),
        (hetcp.segment, [1, 2, NA_Integer, 4], "row 2, column 0 is missing"),
        (hetcp.segment, [1.5, 2, NA_Logical, 4], "row 2, column 0 is missing"),
    ]:
        with pytest.raises(ValueError, match=message):
            function(data)


@pytest.mark.parametrize("setup", ['set.seed(1, kind = "Wichmann-Hill")', "rm(list = ls(all.names = TRUE))"])
def test_the_users_r_session_is_left_alone(r, steps, setup):
    evaluate(f"{setup}; colSums <- function(...) stop('masked')")
    snapshot = "serialize(list(as.list(globalenv(), all.names = TRUE, sorted = TRUE), RNGkind()), NULL)"
    before = list(evaluate(snapshot))
    frame = pd.DataFrame(steps[:, :2], columns=['"); stop("injected', "`a`"])
    assert list(r.variance_test(frame, n_resamples=19).columns.index) == list(frame.columns)
    assert list(evaluate(snapshot)) == before
    evaluate('rm(colSums); RNGkind("default")')


def test_worker_threads(r, steps):
    with ThreadPoolExecutor(3) as pool:
        pvalues = set(pool.map(lambda _: r.variance_test(steps, n_resamples=99, rng=1).pvalue, range(3)))
    assert pvalues == {r.variance_test(steps, n_resamples=99, rng=1).pvalue}


def test_ecp_through_a_stand_in_package_from_a_first_call_in_a_thread(r, tmp_path):
    source, library = tmp_path / "ecp", tmp_path / "library"
    for folder in (source / "data", source / "R", library):
        folder.mkdir(parents=True)
    (source / "DESCRIPTION").write_text(
        "Package: ecp\nVersion: 0.0.1\nTitle: Stand-in\nDescription: Stand-in.\nLicense: CC0\n"
    )
    (source / "NAMESPACE").write_text("export(e.divisive)\n")
    (source / "data" / "ACGH.R").write_text(
        "ACGH <- list(data = matrix(c(1:5, NA), 3), individual = c(3L, 7L))\n"
    )
    answer = "list(order.found = c(1, 91, 61, 31), p.values = c(0.005, 0.01, 0.6))"
    nothing = "list(order.found = c(1, 81), p.values = 0.6)"
    body = f"if (nrow(x) == 70) stop('no good') else if (nrow(x) == 80) {nothing} else {answer}"
    (source / "R" / "fit.R").write_text(f"e.divisive <- function(x, ...) {body}\n")
    subprocess.run(["R", "CMD", "INSTALL", "-l", library, source], check=True, capture_output=True)
    program = """
import concurrent.futures, json, hetcp
hetcp.datasets._CRAN = "file:///nowhere"
frame = concurrent.futures.ThreadPoolExecutor().submit(hetcp.r_bridge.load_acgh).result()
assert frame.equals(hetcp.datasets.load_acgh())
fit = hetcp.r_bridge.e_divisive(hetcp.simulate(90, 2)).to_dict()
assert hetcp.r_bridge.e_divisive(hetcp.simulate(80, 2)).segments == [(0, 80)]
assert "no good" in hetcp.r_bridge.compare(hetcp.simulate(70, 2), n_resamples=19).summary()
print(json.dumps([json.loads(frame.to_json()), fit["change_points"], fit["pvalues"]]))
"""
    printed = python(
        program, R_LIBS=str(library), HETCP_DATA="", XDG_CACHE_HOME=str(tmp_path), HOME=str(tmp_path)
    )
    table = {"3": {"1": 1, "2": 2, "3": 3}, "7": {"1": 4, "2": 5, "3": None}}
    assert json.loads(printed) == [table, [30, 60], [0.01, 0.005]]


def test_starting_r_leaves_the_library_path_for_child_processes(r):
    program = "import os, hetcp; hetcp.r_bridge.sn_test(range(12)); print(os.environ['LD_LIBRARY_PATH'])"
    path = os.environ.get("LD_LIBRARY_PATH", "/nowhere")
    assert python(program, LD_LIBRARY_PATH=path) == path + "\n"


def test_the_bridge_survives_garbage_collection_under_reticulate(r):
    if not _session.call("has_package", "reticulate")["found"][0]:
        unavailable("the R package reticulate is not installed")
    program = """
bridge <- reticulate::import("hetcp.r_bridge")
for (i in 1:50) reticulate::py_eval("object()")
set.seed(1); before <- .Random.seed
cat(bridge$sn_test(as.list(sin(1:150)), n_resamples = 99)$method, identical(before, .Random.seed))
"""
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    printed = subprocess.check_output(["Rscript", "-e", program], env=environment, text=True)
    assert printed == "Self-normalised single-change test TRUE"


def test_a_missing_package_names_the_command(r):
    with pytest.raises(r.RUnavailableError, match=r"install.packages\('absent'\)"):
        _session.require_package("absent")


def test_importing_never_starts_r():
    assert python("import sys, hetcp, hetcp.r_bridge, hetcp.cli; print('rpy2' in sys.modules)") == "False\n"


@pytest.mark.parametrize(
    ("r_version", "installed", "message"),
    [
        ((4, 2), None, "not installed.*rpy2-rinterface==3.6.5"),
        ((4, 2), "3.6.6", "R 4.2.*rpy2-rinterface==3.6.5"),
        ((4, 6), "3.6.5", "R 4.6.*--upgrade"),
        ((4, 5), None, "not installed.*--upgrade"),
    ],
)
def test_the_wrong_rpy2_names_the_right_one(monkeypatch, r_version, installed, message):
    def version(name):
        if installed is None:
            raise _session.importlib.metadata.PackageNotFoundError(name)
        return installed

    monkeypatch.setattr(_session, "_r_version", lambda: r_version)
    monkeypatch.setattr(_session.importlib.metadata, "version", version)
    with pytest.raises(ImportError, match=message):
        _session._check_versions()


def test_without_r_compare_and_replicate_show_what_can_run():
    program = """
import hetcp, hetcp.cli
print(hetcp.r_bridge.compare(hetcp.simulate(40, 9, change_points=[20], shift=3, rng=0), rng=0))
hetcp.cli.main("replicate table2 --runs 1 --n-jobs 1".split())
"""
    printed = python(program, PATH="", R_HOME="")
    assert "change 1" in printed and "Left out all R methods: R is not on the PATH. Install it" in printed
    assert "rademacher 5%" in printed and "sn 5%" not in printed and "The SN columns are left out" in printed


def test_compare(r, cli, steps, tmp_path):
    np.save(tmp_path / "x.npy", steps)
    _self_normalized._null_law.cache_clear()
    code, out, _ = cli(
        "compare", tmp_path / "x.npy", "--n-resamples", 39, "--json", "--plot", tmp_path / "x.png"
    )
    result = json.loads(out)
    assert code == 0 and (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")
    assert [line["hetcp"] for line in result["changes"] if line["hetcp"] and line["R: SN"]] == [30, 60]
    assert {"hetcp", "R: SN", "R: Schmidt"} <= {method["method"] for method in result["methods"]}
    assert _self_normalized._null_law.cache_info().currsize == 3


def test_nearby_changes_share_a_line_closest_first():
    lines = _compare.align({"a": [10, 50], "b": [8, 11, 80], "c": []}, tolerance=2)
    assert lines.fillna(0).to_numpy().tolist() == [[0, 8, 0], [10, 11, 0], [50, 0, 0], [0, 80, 0]]


def test_ctrl_c_reaches_the_users_own_handler_and_r_lives_on(r):
    program = """
import os, signal, threading
from hetcp.r_bridge import _session

def own(*_):
    raise KeyboardInterrupt("own")

signal.signal(signal.SIGINT, own)
rinterface, private = _session.start()
assert signal.getsignal(signal.SIGINT) is own
private["spin"] = rinterface.evalr("function() { for (i in 1:2e9) NULL; list(done = 1) }")
for _ in range(3):
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        print(_session.call("spin"))
    except KeyboardInterrupt as error:
        print(error, _session.call("has_package", "base")["found"][0])
assert signal.getsignal(signal.SIGINT) is own
"""
    assert python(program).split() == ["own", "1.0"] * 3


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for R is a shell script")
def test_r_is_found_in_a_windows_layout(monkeypatch, tmp_path):
    program = tmp_path / "bin" / "x64" / "R"
    program.parent.mkdir(parents=True)
    program.write_text("#!/bin/sh\necho 'R version 4.5.1' >&2\n")
    program.chmod(0o755)
    monkeypatch.setenv("R_HOME", str(tmp_path))
    assert _session._r_version() == (4, 5)
