"""Results by a regular expression: the last text of each group."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

from .lines import NUMBER, SPOILT, Found, Line, Style, unwrapped
from .printed_units import Printed, after_number, converted, names_for

_BLOCK = 2**20  # characters that are searched at a time
_OVERLAP = 2**17  # characters of the longest match
_LINE_COST = 40  # counts against a block for each line, so that short lines do not fill the memory
_KEPT = 1000  # matches
_ODD = re.compile(
    rf"(?<![a-z])(?:{SPOILT})(?![a-z])|(?<![\w.])(?:-{NUMBER}|[\d.]+[ed][+-]?\d*(?![a-z]))", re.I
)
_WITH_UNIT = re.compile(rf"({NUMBER}) ?(?![edqij]$)[^\W\d_]+", re.I)
_LONGEST_UNIT = 60  # characters after a number that may state its unit
_GOES_ON = re.compile(r"\d|\.\d|\.?#|\.?[edq][+-]?\d|[edq][+-]?$|\*|[+-][\d.]+[ij]\b", re.I | re.M)


class _Hit(NamedTuple):
    group: int
    word: str
    line: Line
    partial: bool  # whether it is only a part of the number that stands there
    printed: Printed


def read_regex(lines: Iterable[Line], pattern: re.Pattern[str], style: Style) -> list[Found]:
    """By name or in order; or the last matches, if one group has to serve for all outputs."""
    hits: deque[_Hit] = deque(maxlen=_KEPT)
    last: dict[int, _Hit] = {}
    count = 0  # of all hits
    position = 0  # in the block, after the last match
    spoilt = None  # a later line that the pattern just misses
    end = None  # the text's last line
    for block in _blocks(lines):
        for match in pattern.finditer(block.text, position):
            if match.start() >= block.limit:
                break
            for group in range(1, pattern.groups + 1):
                if match[group] is not None:
                    line = block.lines[block.row_at(match.start(group))]
                    last[group] = _hit(match, group, line, style)
                    hits.append(last[group])
                    count += 1
            position = match.end()
            spoilt = None
        if hits and not spoilt:
            spoilt = _spoilt_line(pattern, block, position, hits[-1].word)
        position = max(position - block.limit, 0)
        end = block.lines[-1]
    if spoilt:
        raise spoilt.error("is a newer result, which the pattern does not match")
    chosen = _chosen(hits, last, count, pattern, style)
    for hit in chosen:
        if hit.partial:
            raise hit.line.error(f"has a number of which the pattern takes only {hit.word!r}")
        if hit is hits[-1]:
            style.check_end(hit.line, hit.word, [h.word for h in hits if h.group == hit.group][-5:-1])
    if end and end is not hits[-1].line:
        style.check_rest(end, min((hit.line for hit in chosen), key=lambda line: line.number))
    return [
        converted(style.value(hit.word, hit.line), hit.printed, name, style)
        for name, hit in zip(names_for(len(chosen), style), chosen)
    ]


def _hit(match: re.Match[str], group: int, line: Line, style: Style) -> _Hit:
    """A unit counts whether the group takes it or not."""
    word = match[group].strip()
    if with_unit := _WITH_UNIT.fullmatch(word):
        word = with_unit[1]
    end = match.string.index(word, match.start(group)) + len(word)
    rest = match.string[end : end + _LONGEST_UNIT].partition("\n")[0]
    return _Hit(group, word, line, _is_partial(match, group, style), after_number(rest))


class _Block:
    """Some `lines` as one `text`, and where each of them `starts`. Matches count up to the `limit`."""

    def __init__(self, lines: list[Line], is_last: bool) -> None:
        self.lines = lines
        self.text = "\n".join(line.text for line in lines) + ("\n" if lines[-1].ended or not is_last else "")
        self.starts = [0, *accumulate(len(line.text) + 1 for line in lines)]
        #: So many of the lines are done with. The next block begins with the others.
        self.done = len(lines) if is_last else max(self.row_at(len(self.text) - _OVERLAP), 1)
        self.limit = len(self.text) + 1 if is_last else self.starts[self.done]

    def row_at(self, position: int) -> int:
        """The place of the line that holds this `position` of the text."""
        return bisect_right(self.starts, position, hi=len(self.lines)) - 1


def _blocks(lines: Iterable[Line]) -> Iterator[_Block]:
    kept: list[Line] = []
    size = 0
    for line in lines:
        if size > _BLOCK:
            yield (block := _Block(kept, is_last=False))
            kept = kept[block.done :]
            size = sum(len(line.text) + _LINE_COST for line in kept)
        kept.append(line)
        size += len(line.text) + _LINE_COST
    if kept:
        yield _Block(kept, is_last=True)


def _is_partial(match: re.Match[str], group: int, style: Style) -> bool:
    """What lies within the match, the pattern has asked for."""
    source, (start, end) = match.string, match.span(group)
    before = start == match.start() and start and re.fullmatch(r"[\d.]|(?<!\w)-", source[start - 1])
    comma = style.decimal != "." and "." not in match[group] and re.match(r",\d", source[end : end + 2])
    return bool(
        before or end == match.end() and match[group][-1:].strip() and (_GOES_ON.match(source, end) or comma)
    )


def _spoilt_line(pattern: re.Pattern[str], block: _Block, start: int, word: str) -> Line | None:
    """A line after `start` on which the pattern would match, were its numbers like the last `word`."""
    for repaired in _repaired(block.text[start:], word):
        text = block.text[:start] + repaired
        if match := pattern.search(text, start):
            row = text.count("\n", 0, match.start(match.lastindex or 0))
            if row < block.done:
                return block.lines[row]
    return None


def _repaired(text: str, word: str) -> Iterator[str]:
    """Forms of `text` with the same lines: with `word` for each odd number, and then also unwrapped."""
    sound = _ODD.sub(lambda match: match[0] if _is_rule(match) else word, text)
    if sound != text:
        yield sound
    lines = sound.split("\n")
    bare = [unwrapped(line) for line in lines]
    if bare != lines:
        for gap in (r"\1", r"\1 "):  # the wrapping may have stood close to a sign, or a space away
            tidy = [old if new == old else _tidied(new, gap) for old, new in zip(lines, bare)]
            yield "\n".join(tidy)
            yield "\n".join(
                old if new == old else " ".join(new.replace(",", " ").split())
                for old, new in zip(lines, tidy)
            )


def _tidied(line: str, gap: str) -> str:
    """With single spaces, none before a comma, and the `gap` after a sign that leads to a value."""
    return re.sub(r"([=:,]) ", gap, " ".join(line.split()).replace(" ,", ","))


def _is_rule(match: re.Match[str]) -> bool:
    return len(match[0]) > 26 or match[0].lower() in ("none", "nothing", "missing", "overflow")


def _chosen(
    hits: deque[_Hit], last: dict[int, _Hit], count: int, pattern: re.Pattern[str], style: Style
) -> list[_Hit]:
    names = style.names
    if pattern.groups == 1 and len(names) != 1 and hits:
        if names and count % len(names) and style.trailing is None:
            problem = "is read as the last output, but the pattern matches more often than there are outputs"
            style.doubt(hits[-1].line, f"{problem}; set trailing")
        kept = list(hits)[: len(hits) - (style.trailing or 0)]
        return kept[-len(names) :]
    groups: Any = (names or list(pattern.groupindex)) if pattern.groupindex else range(1, pattern.groups + 1)
    for group in groups:
        if pattern.groupindex.get(group, group) not in last:
            raise ValueError(f"nothing matches group {group!r} of the pattern")
    order = [hit.group for hit in hits]
    period = len(last)
    if (
        count % period
        and len(order) > period
        and order[period:] == order[:-period]
        and style.trailing is None
    ):
        if count > 2 * period:
            raise hits[-1].line.error("is of a result that is cut off: its further groups are missing")
        style.doubt(hits[-1].line, "may be of a newer result than the other groups; set trailing = 0")
    return [last[pattern.groupindex.get(group, group)] for group in groups]
