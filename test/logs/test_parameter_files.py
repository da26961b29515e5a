import pytest

from kfgp_ros.logs.parameter_files import read_parameters, unread_section, write_parameters
from kfgp_ros.parameters import Parameters

TEXT = """\
# Température
/**:
  ros__parameters:
    robots: [a, b]
    unit: °C
    model:
      variance: 1e-8
      space: {kernel: matern32, length_scale: [80, 60]}
    memory.max_locations: 100
"""
EXPECTED = Parameters(
    {
        "robots": ["a", "b"],
        "unit": "°C",
        "model.variance": 1e-8,
        "model.space.kernel": "matern32",
        "model.space.length_scale": [80, 60],
        "memory.max_locations": 100,
    }
)


def read(tmp_path, content):
    path = tmp_path / "params.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_parameters(path)


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\n", "\r\n"),
        TEXT.rstrip(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        "---\n" + TEXT + "\n\n",
        TEXT.replace("/**", "adaptive_estimator"),
        TEXT.replace("/**", "/fleet/renamed_estimator"),
        TEXT.replace("\n", "\n  ").replace("  /**:", "fleet:\n  adaptive_estimator:"),
        TEXT + "planner:\n  ros__parameters:\n    unit: K\n",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


def test_the_nodes_own_section_adds_to_the_shared_one(tmp_path):
    own = "adaptive_estimator:\n  ros__parameters:\n    unit: K\n"
    assert read(tmp_path, TEXT + own) == EXPECTED.changed({"unit": "K"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "must begin with"),
        ("model: {variance: 1}", "model stands outside `ros__parameters`.*must begin with"),
        (TEXT + "    unit: K\n", "line 10: unit is given twice"),
        (TEXT + "  grid: {rate: 1}\n", "grid stands outside `ros__parameters`"),
        (TEXT + "adaptive_estimater:\n  ros__parameters: {}\n", "mean `adaptive_estimator`"),
        (TEXT + "threshold: 1\n", "threshold stands outside `ros__parameters`"),
        (TEXT + "    grid: {rte: 1}\n", "did you mean grid.rate"),
        (TEXT + "    grid: {rate: -1}\n", "grid.rate is -1"),
        (TEXT + "    grid: {origin: &a [0, 0], size: *a}\n", "does not read YAML aliases"),
        (TEXT + "\tgrid: 1\n", "line 10"),
        (TEXT + "    quantity: !!python/object/apply:os.getcwd []\n", "constructor"),
        (TEXT.encode("cp1252"), "save it as UTF-8"),
        (TEXT + "#" * 1_000_000, "larger than the limit"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"params.yaml: .*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("text", ["1e5", "no", "a: b # c", 'say "x"', "line\nbreak", "µg/m³"])
def test_text_stays_text_when_written(tmp_path, text):
    parameters = EXPECTED.changed({"quantity": text})
    write_parameters(tmp_path / "out.yaml", parameters, comment=f"from {text}\nunit: K")
    assert read_parameters(tmp_path / "out.yaml") == parameters


@pytest.mark.parametrize(
    ("sections", "node", "unread"),
    [
        (["adaptive_estimator"], "/adaptive_estimator", ""),
        (["adaptive_estimator"], "/site/adaptive_estimator", "adaptive_estimator"),
        (["/adaptive_estimator"], "/mapper", "adaptive_estimator"),
        (["/**", "adaptive_estimator"], "/site/adaptive_estimator", "adaptive_estimator"),
        (["/**", "adaptive_estimater"], "/adaptive_estimator", "adaptive_estimater"),
        (["/*"], "/site/adaptive_estimator", "*"),
        (["mapper"], "/adaptive_estimator", "mapper"),
        (["/**", "planner"], "/site/mapper", ""),
        (["/**/adaptive_estimator"], "/adaptive_estimator", ""),
        (["/a/adaptive_estimator", "/b/adaptive_estimator"], "/b/adaptive_estimator", ""),
    ],
)
def test_a_section_that_ros_passes_over_is_named(tmp_path, sections, node, unread):
    path = tmp_path / "params.yaml"
    path.write_text("".join(f"'{name}': {{ros__parameters: {{unit: K}}}}\n" for name in sections))
    warning = unread_section(path, node, "adaptive_estimator")
    assert f"{path}: its section `{unread}` is not read" in warning if unread else not warning
