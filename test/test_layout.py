"""Imports point one way, with no circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Each may import only those before it.
LAYERS = "parameters core intake logs mission mavlink plotting viewer nodes experiments cli".split()  # noqa: SIM905
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "kfgp_ros").glob("*/**/*.py")
}


def imports(module):
    """Those inside functions too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module


GRAPH = {module: set(imports(module)) for module in MODULES}


def layer(module):
    return LAYERS.index(module.split(".")[1])


def test_imports_point_one_way():
    pairs = [(module, used) for module in GRAPH for used in GRAPH[module] & MODULES.keys()]
    assert pairs
    assert [pair for pair in pairs if layer(pair[1]) > layer(pair[0])] == []


def test_there_is_no_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) >= MODULES.keys()


def test_only_the_nodes_import_rclpy():
    users = {module for module in GRAPH if any(used.startswith("rclpy") for used in GRAPH[module])}
    assert {LAYERS[layer(module)] for module in users} == {"nodes"}
