"""Reads numbers out of a message of any type, by paths such as `values[2].ppm`."""

import numbers
import re
from typing import Any

from kfgp_ros.intake.ledger import Cause, Rejection


class FieldPath:
    """A path, and the parameter that gave it. A word after it, as in `time us`, is its `suffix`."""

    def __init__(self, text: str, parameter: str) -> None:
        self.text, self.parameter = text, parameter
        self.path, self.suffix = re.split(r" *= *| |$", text + " ")[:2]
        self._steps = [int(s) if s.isdigit() else s for s in re.findall(r"\w+", self.path)]

    def __call__(self, message: Any) -> float:
        try:
            return self._number_in(message)
        except (AttributeError, IndexError, TypeError) as error:
            raise Rejection(Cause.UNREADABLE, f"{self.parameter}: {self.path}: {error}") from None

    def find(self, message: Any) -> Any:
        for step in self._steps:
            message = message[step] if isinstance(step, int) else getattr(message, step)
        return message

    def holds(self, message: Any) -> bool:
        """As a flag: whether it is set, or has the value that follows `=`."""
        return self(message) == int(self.suffix) if self.suffix else bool(self(message))

    def check(self, example: Any, type_name: str) -> None:
        """Raises a ValueError if no message like `example` can hold a number here."""
        try:
            self._number_in(example)
        except IndexError:  # a list that is empty in the example may be filled in flight
            pass
        except (AttributeError, TypeError) as error:
            raise ValueError(
                f"{self.parameter} is {self.text!r}, which is not a number in {type_name}: {error}"
            ) from None

    def _number_in(self, message: Any) -> float:
        found = self.find(message)
        if not isinstance(found, float | numbers.Real):
            raise TypeError(f"it is a {type(found).__name__}, not a number")
        return float(found)


def field_paths(texts: tuple[str, ...], parameter: str) -> list[FieldPath]:
    return [FieldPath(text, parameter) for text in texts]
