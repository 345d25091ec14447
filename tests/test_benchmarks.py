"""The benchmark suite compares answers, and takes in a GPU if there is one. No time is asserted."""

import json
import runpy
from pathlib import Path

import pytest

from gpucomp.backends.cuda import cuda_backend

FOLDER = Path(__file__).resolve().parents[1] / "benchmarks"
ROW = "series composition, n = 64"


@pytest.fixture
def run_row(gpu, monkeypatch, tmp_path):
    path = tmp_path / "times.json"
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr("sys.argv", ["run.py", "--scale=toy", f"--only=^{ROW}$", f"--json={path}"])

    def run():
        runpy.run_path(str(FOLDER / "run.py"), run_name="__main__")
        return json.loads(path.read_text())

    return run


def test_a_gpu_joins_the_peers(run_row):
    record = run_row()
    assert list(record["seconds"][ROW]) == ["gpucomp", "wheel", "gpucomp on the GPU"]
    assert "CuPy" in record["machine"]["GPU"]


def test_a_wrong_answer_stops_the_run(run_row, monkeypatch):
    monkeypatch.setattr(cuda_backend(0), "compose_short", lambda primes, f, g: g.copy())
    with pytest.raises(SystemExit, match="the answer of gpucomp on the GPU differs"):
        run_row()
