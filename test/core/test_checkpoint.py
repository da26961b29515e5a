import io
import json
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, Matern32Time, Memory, Model, Oldest, SpaceKernel
from support import lanes
from support.clouds import cloudy_flight
from support.dense_gp import DenseGP, space_kernel
from support.samples import assert_same_map, estimator_of, feed, model_of, scattered

MODEL = model_of(wind=[0.1, -0.05], bias={"variance": 0.2, "length_scale": 30.0})
POINTS = scattered(30, seed=3)[0]
VERSION_1 = Path(__file__).parent / "data" / "checkpoint_v1.npz"


def flight(rows=slice(None)):
    sources = np.array(["a", "=b", "ç"] * 40)
    return [column[rows] for column in (*scattered(120), np.zeros(120), sources)]


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "map.npz"
    feed(estimator_of(MODEL, max_locations=25), flight(), 10).save(path)
    return path


def rewritten(path, change):
    with np.load(path) as archive:
        members = dict(archive)
    header = json.loads(members["header"].tobytes())
    change(header, members)
    members["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(path, **members)


def assert_refused_and_untouched(path, message, **arguments):
    content = path.read_bytes()
    with pytest.raises(ValueError, match=message) as refusal:
        FieldEstimator.load(path, **arguments)
    assert str(path) in str(refusal.value)
    assert path.read_bytes() == content


@pytest.mark.parametrize("stop", [0, 10, 60])
@pytest.mark.parametrize("policy", ["least_informative", "oldest", "farthest"])
def test_a_resumed_run_equals_an_unbroken_one(tmp_path, policy, stop):
    unbroken = feed(estimator_of(MODEL, max_locations=25, eviction=policy), flight(slice(stop)), 10)
    unbroken.set_wind([0.0, 0.2])
    unbroken.notes = {"frame": "map", "gain": np.float32(0.5)}
    unbroken.save(tmp_path / "map")
    resumed = FieldEstimator.load(tmp_path / "map")
    for estimator in (unbroken, resumed):
        feed(estimator, flight(slice(stop, None)), 10)
    assert_same_map(resumed, unbroken, POINTS, 25.0, tolerance=1e-12)
    np.testing.assert_array_equal(resumed.locations, unbroken.locations)
    assert resumed.negative_log_likelihood == pytest.approx(unbroken.negative_log_likelihood)
    assert resumed.offsets()["ç"] == pytest.approx(unbroken.offsets()["ç"])
    assert resumed.notes == {"frame": "map", "gain": 0.5}


def test_the_stored_version_1_file_resumes_its_flight(tmp_path):
    """It was saved with novelty 0 after 30 samples, so it is exact under any eviction rule."""
    estimator = FieldEstimator.load(VERSION_1)
    assert estimator.model == estimator_of(MODEL).model
    assert estimator.memory == Memory(200, novelty=0)
    assert estimator.notes == {"frame": "map"}
    with np.load(VERSION_1.with_name("checkpoint_v1_samples.npz")) as archive:
        columns = [archive[name] for name in ("positions", "times", "values", "noise", "sources")]
    feed(estimator, [column[30:] for column in columns], 10)
    dense = DenseGP(MODEL).fit(*columns)
    assert_same_map(estimator, dense, POINTS, 25.0)
    assert estimator.negative_log_likelihood == pytest.approx(dense.negative_log_likelihood)


def stored_version_2(kind):
    """Each file's notes hold some points, and their quantiles when it was saved."""
    estimator = FieldEstimator.load(VERSION_1.with_name(f"checkpoint_v2_{kind}.npz"))
    quantiles = estimator.quantiles(estimator.notes["points"], [0.1, 0.9])
    np.testing.assert_allclose(quantiles, estimator.notes["quantiles"], atol=1e-6)
    return estimator


def test_the_stored_learned_file_has_its_map_and_history_and_goes_on_learning():
    estimator, samples = stored_version_2("learned"), cloudy_flight().samples
    assert estimator.is_learned
    assert estimator.model.warp
    assert estimator.memory == Memory(25, history=200)
    assert (estimator.sample_count, len(estimator.history)) == (300, 170)
    latest = estimator.history[-50:]
    np.testing.assert_allclose(latest.values, samples.values[250:300], atol=1e-4)
    assert latest.labels == samples[250:300].labels
    fits = estimator.learning_report["fits"]
    estimator.feed(samples[300:500])
    assert estimator.learning_report["fits"] == fits + 1
    assert not estimator.learning_report["failure"]
    assert estimator.wind.tolist() == [3, -2]  # it was to be kept


def test_the_stored_file_with_a_slow_sensor_and_waiting_samples_resumes():
    estimator = FieldEstimator.load(VERSION_1.with_name("checkpoint_v3.npz"))
    points, survey = estimator.notes["points"], lanes.lanes(count=4, speed=10)
    assert (estimator.model.response_time, estimator.model.delay) == (4, 1)
    quantiles = estimator.quantiles(points, [0.1, 0.9])
    np.testing.assert_allclose(quantiles, estimator.notes["quantiles"], atol=1e-6)
    estimator.feed(lanes.surveyed(lanes.terrain(), survey, response=4, delay=1).samples[101:])
    quantiles = estimator.quantiles(points, [0.1, 0.9])
    np.testing.assert_allclose(quantiles, estimator.notes["later"], atol=1e-4)


def test_the_stored_tiled_file_has_its_map_and_resumes():
    estimator = stored_version_2("tiles")
    assert estimator.model == estimator_of(MODEL).model
    assert estimator.memory_report["tiles"] > 3
    assert sorted(estimator.offsets()) == ["a", "b", "c"]
    estimator.update([[7.0, 7.0]], 21.0, [6.0], sources=["a"])
    assert estimator.predict([[7.0, 7.0]])[0] == pytest.approx(6, abs=0.7)


def test_the_stored_version_1_file_can_begin_to_learn():
    plain, learning = (FieldEstimator.load(VERSION_1, learn=learn) for learn in (False, True))
    assert learning.is_learning
    assert_same_map(learning, plain, POINTS, tolerance=0)
    feed(learning, flight(slice(30, 70)), 40)
    assert (learning.sample_count, learning.learning_report["failure"]) == (70, "")


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("learned", lambda _, arrays: arrays["history_values"].fill(np.nan)),
        ("learned", lambda _, arrays: arrays.pop("history_sources")),
        ("learned", lambda header, _: header["learner"].pop("bounds")),
        ("tiles", lambda _, arrays: arrays.pop("tile_1_mean")),
        ("tiles", lambda header, _: header["tiling"]["tiles"][0].update(key=[0])),
    ],
)
def test_a_damaged_history_learner_or_tile_is_refused(tmp_path, kind, change):
    path = tmp_path / "map.npz"
    path.write_bytes(VERSION_1.with_name(f"checkpoint_v2_{kind}.npz").read_bytes())
    rewritten(path, change)
    assert_refused_and_untouched(path, "checkpoint")


def test_it_holds_a_version_the_model_and_no_pickle(saved):
    with np.load(saved, allow_pickle=False) as archive:
        header = json.loads(archive["header"].tobytes())
        assert {archive[name].dtype.kind for name in archive} == {"f", "u"}
    assert header["version"] == 3
    assert header["model"]["fields"]["variance"] == 2.0


def test_a_given_memory_and_noise_replace_the_stored_ones(saved):
    model = estimator_of({**MODEL, "noise_variance": 0.5}).model
    estimator = FieldEstimator.load(saved, model, Memory(10, Oldest()))
    assert len(estimator.locations) == 10
    assert estimator.model.noise_variance == 0.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variance": 2.5}, "model.variance is 2.0 there and 2.5 here"),
        ({"time": {"kernel": "matern52", "length_scale": 6.0}}, "model.time.kernel is"),
        ({"space": {"kernel": "matern52", "length_scale": [1, 2]}}, "model.space.length_scale is"),
        ({"bias": {"variance": 0}}, "model.bias.variance is 0.2 there"),
    ],
)
def test_another_model_is_refused(saved, change, message):
    model = estimator_of({**MODEL, **change}).model
    assert_refused_and_untouched(saved, "another model.*" + message, model=model)


class CachingKernel(SpaceKernel):
    dimension = 2

    def covariance(self, first, second):
        self.latest = space_kernel("matern32", [1, 1])(first, second)
        return self.latest.copy()


def test_a_kernel_that_is_no_dataclass_resumes_when_its_model_is_given(tmp_path):
    estimator, path = FieldEstimator(Model(CachingKernel(), Matern32Time(6))), tmp_path / "map"
    estimator.update(*scattered(30))
    estimator.save(path)
    assert_refused_and_untouched(path, "CachingKernel, which cannot be rebuilt")
    resumed = FieldEstimator.load(path, Model(CachingKernel(), Matern32Time(6)))
    assert_same_map(resumed, estimator, POINTS, tolerance=0)


@pytest.mark.parametrize("kept", [0.0, 0.01, 0.5, 0.999])
def test_a_file_that_was_cut_short_is_refused(saved, kept):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(kept * len(content))])
    assert_refused_and_untouched(saved, "damaged")


def test_a_flipped_bit_is_refused_or_harmless(saved):
    content, intact = saved.read_bytes(), FieldEstimator.load(saved)
    refusals = 0
    for place in np.random.default_rng(0).integers(0, len(content), 150):
        damaged = bytearray(content)
        damaged[place] ^= 0x10
        saved.write_bytes(damaged)
        try:
            loaded = FieldEstimator.load(saved)
        except ValueError:
            refusals += 1
        else:
            assert_same_map(loaded, intact, POINTS, tolerance=0)
    assert refusals > 130


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header, _: header.update(version=99), "format version is 99"),
        (lambda header, _: header.update(format="other"), "not a checkpoint"),
        (lambda header, _: header.pop("evidence"), "damaged"),
        (lambda header, _: header.update(time=float("nan")), "damaged"),
        (lambda header, _: header.update(robots={"a": [1.0]}), "damaged"),
        (lambda header, _: header["model"].update(type="os:system"), "cannot be rebuilt"),
        (lambda _, arrays: arrays.pop("mean"), "damaged"),
        (lambda _, arrays: arrays["mean"].fill(np.nan), "mean should be finite"),
        (lambda _, arrays: arrays.update(visits=np.zeros(3)), "visits should be"),
        (lambda _, arrays: arrays.update(mean=np.array([{}])), "damaged, or not a checkpoint"),
    ],
)
def test_wrong_contents_are_refused(saved, change, message):
    rewritten(saved, change)
    assert_refused_and_untouched(saved, message)


def test_an_array_that_claims_to_be_huge_is_refused(saved):
    member = io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
    np.lib.format.write_array_header_1_0(member, shape)
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("explained.npy", member.getvalue())
    assert_refused_and_untouched(saved, "damaged")


def test_a_failed_save_leaves_the_old_file_and_no_litter(saved):
    content, estimator = saved.read_bytes(), FieldEstimator.load(saved)
    estimator.notes = {"not JSON": object()}
    with pytest.raises(ValueError, match="notes must be JSON values"):
        estimator.save(saved)
    assert saved.read_bytes() == content
    assert list(saved.parent.iterdir()) == [saved]


WRITER = """
import sys
from kfgp_ros.core import FieldEstimator
estimator = FieldEstimator.load(sys.argv[1])
while True:
    estimator.save(sys.argv[1])
"""


def test_a_kill_during_a_write_leaves_a_whole_checkpoint(tmp_path):
    path = tmp_path / "map.npz"
    estimator = estimator_of(model_of(), novelty=0)
    estimator.update(*scattered(250))
    estimator.save(path)
    root = Path(__file__).resolve().parents[2]
    writer = subprocess.Popen([sys.executable, "-c", WRITER, path], cwd=root)
    try:
        # Stopped with its scratch file there, it is in the middle of a write.
        while True:
            assert writer.poll() is None
            writer.send_signal(signal.SIGSTOP)
            time.sleep(0.01)
            if len(list(tmp_path.iterdir())) > 1:
                break
            writer.send_signal(signal.SIGCONT)
            time.sleep(0.02)
    finally:
        writer.kill()
        writer.wait()
    assert_same_map(FieldEstimator.load(path), estimator, POINTS, tolerance=0)
