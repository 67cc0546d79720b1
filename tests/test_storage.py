import os
import shutil
import subprocess
import sys
import time

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import ROOT

import rayfit as rf
from rayfit.studies import blocks

TRUTH = rf.RayleighGeometric(0.38, 1)
DESIGN = {"truth": TRUTH, "n": [10, 20], "reps": 5000, "rng": 1}
# What the files of version 1 hold.
STORED = {
    "truth": rf.generators.sine(rf.Weibull)(2, 1),
    "n": 6,
    "reps": 20,
    "censoring": [
        None,
        rf.censoring.TypeI(1),
        rf.censoring.TypeII(4),
        rf.censoring.Progressive([1, 0, 2]),
        rf.censoring.Random(rf.Exponential(0.2)),
    ],
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.rfc"


@pytest.fixture
def computed(monkeypatch):
    """The number of fits in each block that is really run."""
    counts, run = [], blocks._run_blocks

    def counted(task, stop):
        counts.extend(block.count * len(block.methods) for block in task)
        return run(task, stop)

    monkeypatch.setattr(blocks, "_run_blocks", counted)
    return counts


def table(**options):
    return rf.simulate(**(DESIGN | options)).table.to_csv()


def child(path, reps, before=""):
    call = f"rf.simulate(rf.{TRUTH!r}, [10, 20], {reps}, rng=1, checkpoint={str(path)!r}, keep_estimates=False)"
    program = f"import rayfit as rf; {before}\n{call}"
    return subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE, text=True)


def test_stored_blocks_are_reused(path, computed):
    expected = table(checkpoint=path)
    computed.clear()
    assert table(checkpoint=path, rng=None) == expected
    assert computed == []
    larger = table(checkpoint=path, reps=6000, methods=["mle", "lse"])
    assert sum(computed) == 2 * (6000 + 6000 - 4096)
    assert larger == table(reps=6000, methods=["mle", "lse"])


def test_summaries_do_not_stand_in_for_estimates(path):
    table(checkpoint=path, keep_estimates=False)
    assert table(checkpoint=path) == table()


@pytest.mark.parametrize("kept", [0, 3, 40, 5000, -1])
def test_a_half_written_file_is_resumed(path, kept):
    expected = table(checkpoint=path)
    path.write_bytes(path.read_bytes()[:kept])
    assert table(checkpoint=path) == expected


def test_a_damaged_block_is_computed_again(path):
    expected, content = table(checkpoint=path), bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert table(checkpoint=path) == expected


def test_a_file_in_use_is_refused_and_resumes_after_kill(path, computed):
    with child(path, 10**9) as process:
        try:
            while process.poll() is None and not (path.exists() and path.stat().st_size > 5000):
                time.sleep(0.02)
            with pytest.raises(ValueError, match="in use"):
                table(checkpoint=path)
        finally:
            process.kill()
    resumed = table(checkpoint=path, reps=50_000, keep_estimates=False)
    assert sum(computed) < 100_000
    assert resumed == table(reps=50_000, keep_estimates=False)


def test_a_full_disk_is_reported_and_resumed(path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert "the same call will go on" in child(path, 50_000, limit).communicate()[1]
    assert table(checkpoint=path, reps=50_000, keep_estimates=False) == table(reps=50_000, keep_estimates=False)


@pytest.mark.parametrize("kind", ["another seed", "a study", "something else"])
def test_the_wrong_file_is_refused_and_left_untouched(path, kind):
    if kind == "another seed":
        table(checkpoint=path, rng=2)
    elif kind == "a study":
        rf.simulate(**DESIGN).save(path)
    else:
        path.write_text("1.5\n")
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"seed 2|rayfit study|not a rayfit"):
        table(checkpoint=path)
    assert path.read_bytes() == before


def test_a_saved_study_comes_back_whole(path):
    study = rf.simulate(**STORED, model="gamma")
    study.save(path)
    loaded = rf.Study.load(path)
    assert (loaded.seed, loaded.table.to_csv()) == (study.seed, study.table.to_csv())
    assert_array_equal(loaded.estimates().se, study.estimates().se)
    assert os.listdir(path.parent) == [path.name]
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(ValueError, match="incomplete"):
        rf.Study.load(path)


@pytest.mark.filterwarnings("ignore:.*last digits may differ")
def test_files_of_version_1_open(path, computed):
    shutil.copy(ROOT / "tests" / "reference" / "checkpoint_v1.rfc", path)
    resumed, loaded = (
        rf.simulate(**STORED, checkpoint=path),
        rf.Study.load(ROOT / "tests" / "reference" / "study_v1.rfs"),
    )
    assert (computed, resumed.seed, resumed.table.to_csv()) == ([], 11, loaded.table.to_csv())
    assert_allclose(
        list(rf.fit("sine(weibull)", loaded.sample(19)).params.values()), loaded.estimates().params[19], 1e-6
    )
