"""The manual's examples run, what it names exists, and its reference is the schema's."""

import re
import runpy
from pathlib import Path

import pytest

from kfgp_ros.parameters import SCHEMA

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# A path may be written from any of these.
BASES = [ROOT, ROOT / "launch", ROOT / "kfgp_ros", ROOT / "kfgp_ros" / "core"]
PATH_ENDINGS = tuple("/ .py .md .yaml .sdf .msg .srv .rviz .cfg .json .txt .toml .xml".split())  # noqa: SIM905
NOT_OURS = {"mine.yaml", "live.yaml", "metadata.yaml", "my.sdf", ".workspace/", "model://"}


@pytest.mark.parametrize("page", ["clouds.md", "kernels.md", "library.md", "paper.md"])
def test_examples_run(page, tmp_path):
    text = (ROOT / "docs" / page).read_text("utf-8")
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert examples
    for example in examples:
        (tmp_path / "example.py").write_text(example, "utf-8")
        runpy.run_path(str(tmp_path / "example.py"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    links = [
        (page, *link.partition("#")[::2])
        for page in PAGES
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8"))
    ]
    assert links
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name} links to {path}"
        assert not anchor or anchor in anchors(target), f"{page.name} links to {path}#{anchor}"


def quoted(text):
    """The words in backticks, outside the fenced examples."""
    prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
    return {word for span in re.findall(r"`([^`]+)`", prose) for word in span.split()}


def missing_paths(text):
    def is_path(word):
        folder, slash, _ = word.partition("/")
        is_in_our_folder = slash and folder and any((base / folder).is_dir() for base in BASES)
        return is_in_our_folder or word.endswith(PATH_ENDINGS)

    paths = set(filter(is_path, quoted(text))) - NOT_OURS
    paths |= {f"benchmarks/{name}.py" for name in re.findall(r"benchmarks\.([a-z_]+)", text)}
    return {path for path in paths if not any((base / path).exists() for base in BASES)}


def unknown_parameters(text):
    sections = "|".join({name.partition(".")[0] for name in SCHEMA})
    names = {
        word.rstrip(":.*")
        for word in quoted(text)
        if re.fullmatch(rf"({sections})\.[\w.*]+:?", word)
    }
    return {name for name in names if not any(f"{each}.".startswith(f"{name}.") for each in SCHEMA)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_paths_and_parameters_in_backticks_exist(page):
    text = page.read_text("utf-8")
    assert not missing_paths(text)
    assert not unknown_parameters(text)


def test_a_wrong_name_is_found_and_a_topic_is_no_path():
    text = (
        "`core/gone.py`, `gone.py`, `scripts/gone now`, `benchmarks.gone`, `scripts/env`, "
        "`~/field`, `/clock`, `model.gone: 1`, `model.space.*`, `model.learn: true`"
    )
    assert missing_paths(text) == {"core/gone.py", "gone.py", "scripts/gone", "benchmarks/gone.py"}
    assert unknown_parameters(text) == {"model.gone"}


def test_the_parameter_reference_is_current():
    reference = runpy.run_path(str(ROOT / "scripts" / "parameter_reference.py"))["reference"]
    assert (ROOT / "docs" / "parameters.md").read_text("utf-8") == reference()
