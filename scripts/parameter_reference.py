"""Prints docs/parameters.md from the schema."""

import json
import sys
from collections.abc import Iterator, Sequence

from kfgp_ros.parameters import Parameter
from kfgp_ros.parameters.schema import SECTIONS

INTRODUCTION = """\
# Parameters

<!-- Made by: scripts/env python scripts/parameter_reference.py > docs/parameters.md -->

One YAML file, in ROS 2's form, serves every node and the `kfgp` command.
[`config/adaptive.yaml`](../config/adaptive.yaml) is a commented example. ROS 2 wants all the
numbers of one list written alike. An unknown name or a value out of range is refused, and
`ros2 param describe` gives every range.

A name marked ✎ can change in flight, by `ros2 param set`; `set_parameters_atomically` applies all
of its changes or none. Any of `inputs.*` can be set for one robot as `per_robot.<name>.*`. A robot
that joins later needs those from the start.
"""

WIDE = 1000  # a bound from here on only guards against nonsense
TABLE_FLAGS = "player.table."
TABLE_FLAGS_ROW = (
    f"`{TABLE_FLAGS}*`",
    "",
    "The [table flags](tables.md): `--time-unit` is `time_unit`. Quote column numbers.",
)


def cells(parameter: Parameter) -> tuple[str, str, str]:
    default = "" if parameter.default in (None, "") else f"`{json.dumps(parameter.default)}`"
    meaning = parameter.description
    if not all(f"`{choice}`" in meaning for choice in parameter.choices):
        meaning += f" {parameter.allowed[0].upper()}{parameter.allowed[1:]}."
    elif parameter.maximum < WIDE:
        meaning += f" From {parameter.minimum:g} to {parameter.maximum:g}."
    name = f"`{parameter.name}`" + " ✎" * parameter.live
    return name, f"{default} {parameter.unit}".strip(), meaning


def rows(parameters: Sequence[Parameter]) -> Iterator[str]:
    table = [
        TABLE_FLAGS_ROW if each.name.startswith(TABLE_FLAGS) else cells(each) for each in parameters
    ]
    for row in dict.fromkeys(table):
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |\n"


def reference() -> str:
    head = "| Name | Default, unit | Meaning |\n|---|---|---|\n"
    return INTRODUCTION + "".join(
        f"\n## {title}\n\n{head}{''.join(rows(parameters))}"
        for title, parameters in SECTIONS.items()
    )


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
