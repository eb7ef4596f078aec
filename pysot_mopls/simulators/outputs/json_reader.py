"""Results in JSON: the last list, or the last object that has the outputs' names at any depth."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ...problem.labels import places
from .lines import LONGEST, Found, Line, Style, unwrapped
from .printed_units import Printed, converted, names_for
from .rows import bare_words, is_row, may_be_result, words_of

_LINE_COST = 100  # bytes that a kept line takes besides its text
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_OBJECT = re.compile(r"""\{\s*(?:["']|$)""")
_LIST = re.compile(r'\s*(?=\[\s*(?:[-+.\d\[{"*]|[Nn]a[Nn]|Inf|inf\b|null|NA\b|None|$))')


def read_json(lines: Iterable[Line], style: Style) -> list[Found]:
    """A newer document that is broken, or has only some of the names, is an error."""
    newest: dict[Any, list[Line]] = {}  # by file
    named: dict[Any, list[Line]] = {}
    wrapped: dict[Any, Line] = {}
    # A name stands as it is, or with JSON's escapes.
    spellings = [form for leaf in map(_leaf, style.names) for form in (leaf, json.dumps(leaf)[1:-1])]
    either = "|".join(map(re.escape, spellings))
    key = re.compile(f"[\"'](?:{either})[\"']", re.I)
    for document in _documents(_noting_wrapping(lines, wrapped)):
        source = _joined(document)
        path = document[0].path
        if style.names and key.search(source):
            newest[path] = named[path] = document
        elif (
            source.startswith("[")
            and is_row(words_of(re.sub(r'[][\s"]', " ", source), Style()))
            or source.startswith("{")
            and (not style.names or _depth(source) > 0)
            or source.strip() == "["
        ):
            newest[path] = document
    if not newest:
        raise ValueError(
            "there is no JSON list or object" + (" with the outputs' names" if style.names else "")
        )
    for path, document in newest.items():
        if path in wrapped and wrapped[path].number > document[-1].number:
            count = len(style.names) or len(_parsed(document))
            words = bare_words(wrapped[path].text, Style())
            if may_be_result(words, count) and len(words) <= count:
                raise wrapped[path].error("may be a newer result, but is not valid JSON")
    for path, document in named.items():
        if (
            newest[path] is not document
            and newest[path][0].text.startswith("[")
            and not _depth(_joined(newest[path]))
        ):
            style.doubt(newest[path][0], "is passed over, as an object above has the outputs' names")
            newest[path] = document
    documents = {path: _parsed(document) for path, document in newest.items()}
    if not style.names or not any(isinstance(d, dict) or path in named for path, d in documents.items()):
        items = [
            (item, newest[p])
            for p, d in documents.items()
            for item in (d.values() if isinstance(d, dict) else d)
        ]
        names = names_for(len(items), style)
        return [_number(item, document[0], name, style) for name, (item, document) in zip(names, items)]
    return _by_name(documents, newest, style)


def _noting_wrapping(lines: Iterable[Line], last: dict[Any, Line]) -> Iterator[Line]:
    """Pass the `lines` on, and note each file's `last` that holds only numbers in some wrapping."""
    for line in lines:
        bare = unwrapped(line.text)
        if bare != line.text and is_row(words_of(bare, Style())):
            last[line.path] = line
        yield line


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _joined(document: list[Line]) -> str:
    return "\n".join(line.text for line in document)


def _depth(source: str) -> int:
    bare = _STRING.sub("", source)
    return bare.count("{") + bare.count("[") - bare.count("}") - bare.count("]")


def _documents(lines: Iterable[Line]) -> Iterator[list[Line]]:
    """The lines of each list or object, whole or not. An object may follow other text on its line."""
    document: list[Line] = []
    depth = size = 0
    for line in lines:
        fresh = (
            line.text[:1] in ("{", "[")
            and document
            and not document[-1].text.rstrip().endswith(tuple(",[:{"))
        )
        if document and (fresh or size > LONGEST or line.path != document[0].path):
            yield document
            document = []
        if not document:
            listed = _LIST.match(line.text)
            is_list = listed and (_depth(line.text) > 0 or line.text.rstrip().endswith("]"))
            if not (start := listed if is_list else _OBJECT.search(line.text)):
                continue
            line = line._replace(text=line.text[start.start() :].lstrip())
            depth = size = 0
        document.append(line)
        depth += _depth(line.text)
        size += len(line.text) + _LINE_COST
        if depth <= 0:
            yield document
            document = []
    if document:
        yield document


def _parsed(document: list[Line]) -> Any:
    try:
        return json.JSONDecoder(object_pairs_hook=_distinct, parse_int=float).raw_decode(_joined(document))[0]
    except (ValueError, RecursionError) as error:
        line = document[min(getattr(error, "lineno", 1), len(document)) - 1]
        raise line.error(f"is not valid JSON ({getattr(error, 'msg', error)})") from None


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    for key, value in pairs:
        if found[key] is not value and found[key] != value:
            raise ValueError(f"{key!r} has two values")
    return found


def _objects(node: Any, path: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """The objects within `node` with their dotted paths.

    Of a list, which is a history, only the last item.
    """
    if isinstance(node, list) and node:
        yield from _objects(node[-1], path)
    elif isinstance(node, dict) and path.count(".") < 50:
        yield path, node
        for key, child in node.items():
            yield from _objects(child, f"{path}{key}.")


def _by_name(documents: dict[Any, Any], lines: dict[Any, list[Line]], style: Style) -> list[Found]:
    """A name at the top or with its whole path wins, and then the one object that has them all."""
    names = style.names
    hits: dict[str, list[tuple[Any, str, Any]]] = {name: [] for name in names}
    for file, document in documents.items():
        for path, node in _objects(document):
            for name in names:
                try:
                    hits[name].append(
                        (file, path, list(node.values())[places(list(node), [name.removeprefix(path)])[0]])
                    )
                except ValueError:
                    continue
    common = set.intersection(*({(file, path) for file, path, _ in found} for found in hits.values()))
    values = []
    for name, found in hits.items():
        found = (
            [hit for hit in found if name.startswith(hit[1])]
            or [h for h in found if h[:2] in common]
            or found
        )
        if not found:
            raise list(lines.values())[-1][0].error(f"begins a JSON object that has no key {name!r}")
        file, _, item = found[0]
        if any(hit[2] != item for hit in found[1:]):
            paths = " and ".join(path + name for _, path, _ in found)
            raise lines[file][0].error(
                f"begins a JSON object in which {paths} differ; name the output by its path"
            )
        line = next(
            (line for line in reversed(lines[file]) if f'"{_leaf(name)}"' in line.text), lines[file][0]
        )
        values.append(_number(item, line, name, style))
    return values


def _number(item: Any, line: Line, name: str, style: Style) -> Found:
    """R writes a number as a list of one, and others as an object with its unit."""
    unit = ""
    if isinstance(item, dict):
        unit = next((item[key] for key in ("unit", "units") if isinstance(item.get(key), str)), "")
        item = item.get("value", item)
    found = Style().value(str(item[0] if isinstance(item, list) and len(item) == 1 else item), line)
    return converted(found, Printed(unit), name, style)
