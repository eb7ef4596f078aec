"""Times at the ends of names. A PEST case has no other place for them."""

from __future__ import annotations

import re
from collections.abc import Sequence

_DATED = re.compile(r"(?P<stem>.*\D)(?P<year>(?:19|20|21)\d\d)-?(?P<month>\d\d)-?(?P<day>\d\d)")
_TIMED = re.compile(r"(?P<stem>.*(?:time|totim):)(?P<time>[-+\d.e]+)", re.I)  # as pyemu writes them


def times_in(names: Sequence[str]) -> Sequence[str]:
    """The dates or times, if they are all that the `names` differ in; and otherwise the names.

    >>> times_in(["gage_1_20151231", "gage_1_20160131"]), times_in(["h_time:1.5", "h_time:30"])
    (['2015-12-31', '2016-01-31'], ['1.5', '30'])
    """
    for pattern, template in ((_DATED, r"\g<year>-\g<month>-\g<day>"), (_TIMED, r"\g<time>")):
        found = [match for name in names if (match := pattern.fullmatch(name))]
        if len(found) == len(names) > 1 and len({match["stem"] for match in found}) == 1:
            return [match.expand(template) for match in found]
    return names
