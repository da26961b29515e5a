"""One parameter: its type, default, bounds and meaning."""

import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Parameter:
    """A named setting. With `count`, it is a list of `kind`; a default of None is automatic."""

    name: str
    kind: type  # float, int, bool or str
    default: Any
    description: str
    unit: str = ""
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()
    pattern: tuple[str, str] | None = None  # a regular expression, and how to say it
    count: tuple[int, int] | None = None  # the fewest and the most items
    live: bool = False  # whether it can change while the node runs

    def convert(self, value: Any, name: str | None = None) -> Any:
        """The value in its proper type, or a ValueError that says what is allowed."""
        if value is None and self.default is None:
            return None
        try:
            return self._convert_list(value) if self.count else self._convert_item(value)
        except (TypeError, ValueError, OverflowError):
            shown = reprlib.repr(value.tolist() if hasattr(value, "tolist") else value)
            raise ValueError(f"{name or self.name} is {shown}; it must be {self.allowed}") from None

    @property
    def allowed(self) -> str:
        """What the value may be, in words."""
        if not self.count:
            return self._allowed_item
        fewest, most = self.count
        length = most if fewest == most else f"{fewest} to {most}" if fewest else f"up to {most}"
        return f"a list of {length} items, each {self._allowed_item}"

    @property
    def _allowed_item(self) -> str:
        if self.kind is bool:
            return "true or false"
        if self.kind is str:
            forms = [*self.choices, *(self.pattern[1:] if self.pattern else ())]
            return "one of " + ", ".join(forms) if self.choices else "".join(forms) or "text"
        noun = "whole number" if self.kind is int else "number"
        low, high = (
            f"{bound:.0f}" if self.kind is int else f"{bound:g}"
            for bound in (self.minimum, self.maximum)
        )
        if math.isfinite(self.maximum):
            return f"a {noun} from {low} to {high}"
        return f"a {noun} of at least {low}" if math.isfinite(self.minimum) else f"a finite {noun}"

    def _convert_list(self, value: Any) -> tuple[Any, ...]:
        assert self.count
        is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
        items = list(value) if is_list else [value]
        if self.kind is str:
            # ROS cannot read an empty list from a file, so [""] stands for one.
            items = [item for item in items if item != ""]
        if not self.count[0] <= len(items) <= self.count[1]:
            raise ValueError
        return tuple(map(self._convert_item, items))

    def _convert_item(self, value: Any) -> Any:
        if self.kind is bool:
            if not isinstance(value, bool):
                raise TypeError
            return value
        if self.kind is str:
            return self._convert_text(value)
        if isinstance(value, bool) or not isinstance(value, float | str | numbers.Real):
            raise TypeError
        number = float(value)
        if not (math.isfinite(number) and self.minimum <= number <= self.maximum):
            raise ValueError
        if self.kind is int and not number.is_integer():
            raise ValueError
        return self.kind(number)

    def _convert_text(self, value: Any) -> str:
        if not isinstance(value, str):
            raise TypeError
        is_free = not self.choices and not self.pattern
        matches = self.pattern and re.fullmatch(self.pattern[0], value)
        if not (is_free or matches or value in self.choices):
            raise ValueError
        return value
