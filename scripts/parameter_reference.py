"""Prints docs/parameters.md from the schema."""

import json
import sys

from kfgp_ros.parameters import Parameter
from kfgp_ros.parameters.schema import SECTIONS

INTRODUCTION = """\
# Parameters

<!-- Made by: scripts/env python scripts/parameter_reference.py > docs/parameters.md -->

One YAML file, in ROS 2's form, serves every node and the `kfgp` command.
[`config/adaptive.yaml`](../config/adaptive.yaml) is a commented example.

```yaml
/**:
  ros__parameters:
    robots: [drone_0, drone_1]
    model:
      space: {kernel: matern52, length_scale: [80.0, 80.0]}
```

An unknown name or a value out of range is refused. A number may be written as `80`, `80.0` or
`8e1`, but ROS 2 wants all the items of one list written alike. A name marked ✎ can
[change in flight](interface.md#changing-parameters-in-flight). Any of `inputs.*` can be set for one
robot as `per_robot.<name>.*`.
"""


def row(parameter: Parameter) -> str:
    default = "" if parameter.default is None else f"`{json.dumps(parameter.default)}`"
    allowed = parameter.allowed.replace("<", "&lt;")
    cells = (
        f"`{parameter.name}`" + " ✎" * parameter.live,
        f"{default} {parameter.unit}".strip(),
        parameter.description,
        allowed[0].upper() + allowed[1:],
    )
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"


def reference() -> str:
    head = "| Name | Default, unit | Meaning | Allowed |\n|---|---|---|---|\n"
    return INTRODUCTION + "".join(
        f"\n## {title}\n\n{head}{''.join(map(row, parameters))}"
        for title, parameters in SECTIONS.items()
    )


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
