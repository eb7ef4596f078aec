"""Joining the page's JavaScript modules into one script, since a single file can import nothing.

The modules use two forms only: ``import { a, b } from "./name.js";`` on one line, and ``export`` before a
declaration. Each keeps a scope of its own.
"""

from __future__ import annotations

import re
from importlib.resources.abc import Traversable

_IMPORT = re.compile(r'^import (\{.*\}) from "\./(\w+\.js)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:const|function|async function) ([\w$]+))", re.MULTILINE)


def script(folder: Traversable, entry: str) -> str:
    """The module `entry` of `folder`, after all that it needs."""
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        source = (folder / name).read_text("utf-8")
        for _, needed in _IMPORT.findall(source):
            if needed not in modules:
                add(needed)
        exported = ", ".join(found[2] for found in _EXPORT.finditer(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(r'const \1 = modules["\2"];', source))
        modules[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exported} }};\n}})();'

    add(entry)
    return "\n".join(['"use strict";', "const modules = {};", *modules.values()])
