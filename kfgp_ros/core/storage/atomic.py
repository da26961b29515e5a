"""Files that appear whole or not at all."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a scratch path with the same suffix, which takes the place of `path` on success."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.partial{target.suffix}")
    try:
        yield scratch
        # Without this, a power cut can leave the new name on an empty file.
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def remove_leftovers(path: Path) -> None:
    """The scratch files that a kill left, of this file and of those that are named after it."""
    target = path.resolve()
    pattern = rf"\.{re.escape(target.name)}(\.sent|\.before_jump.*)?\.[0-9a-f]{{8}}\.partial(\..*)?"
    with suppress(OSError):
        for scratch in target.parent.iterdir():
            if re.fullmatch(pattern, scratch.name):
                scratch.unlink()
