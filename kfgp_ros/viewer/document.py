"""Joins the page's files into one document, which the server sends and a report stores."""

import base64
import hashlib
import re
from pathlib import Path
from typing import Any

from kfgp_ros.viewer.packing import as_json

_FOLDER = Path(__file__).with_name("page")
_START = 'import "main.js";'


def document(stored: dict[str, Any] | None = None) -> str:
    """The live page; or with what is `stored`, one that asks for nothing."""
    modules = {path.name: _as_address(path) for path in sorted(_FOLDER.glob("*.js"))}
    imports = as_json({"imports": modules})
    style = "".join(map(_text, sorted(_FOLDER.glob("*.css"))))
    policy = (
        f"default-src 'none'; script-src data: {_hashed(imports)} {_hashed(_START)}; "
        f"style-src {_hashed(style)}; img-src data:; base-uri 'none'; form-action 'none'"
    )
    head = [
        '<meta http-equiv="Content-Security-Policy" content="{}">'.format(
            policy if stored else f"{policy}; connect-src 'self'"
        ),
        f"<style>{style}</style>",
        f'<script type="importmap">{imports}</script>',
        f'<script type="module">{_START}</script>',
    ]
    if stored:
        inert = as_json(stored).replace("<", "\\u003c")  # users' text cannot end the element
        head.append(f'<script type="application/json" id="stored">{inert}</script>')
    return _text(_FOLDER / "index.html").replace("<!-- scripts and style -->", "\n".join(head))


def _as_address(module: Path) -> str:
    """A module in a data address has no folder, so it names the others as the import map does."""
    code = re.sub(r'from "\./', 'from "', _text(module)) + f"//# sourceURL={module.name}\n"
    return f"data:text/javascript;base64,{base64.b64encode(code.encode()).decode()}"


def _hashed(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
