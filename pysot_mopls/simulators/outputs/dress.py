"""What languages print around numbers: brackets, bars, quotes, and the names of types."""

from __future__ import annotations

import re

_TYPE = (
    r"(?:(?:np|numpy|jnp|tf|torch)\.)?"
    r"(?:u?(?:float|int)\d*|(?:long)?double|(?:masked_|device)?array|matrix|tensor|decimal|mpf|vector|list|c)"
)
_BARS = "|│┃║¦"
_DRESS = re.compile(
    r"^\s*\[\d+,?\](?=\s+\S)"  # R numbers its lines
    r"|\b(?:dtype|shape|grad_fn|device|requires_grad)=(?:\([^)]*\)|<[^>]*>|'[^']*'|[\w.]+)"
    rf"|(?<![\w.]){_TYPE}(?=[(\[])"
    r"|(?<=nan)\(\w*\)"
    rf"""|[][(){{}}<>"'{_BARS}]""",
    re.I,
)
#: Most lines of a log have none of these, and need no closer look.
_SIGN = re.compile(rf"""[][(){{}}<>"'{_BARS}]""")
#: What may stand before a named number, as in ``cost = tensor([0.5])``.
OPENING = rf"""(?:["'\[(]|{_TYPE}(?=[(\[]))*"""


def undressed(text: str) -> str:
    """`text` with spaces in the place of the dress.

    >>> undressed("[np.float64(0.5), tensor(2., grad_fn=<Sum>)]").replace(",", " ").split()
    ['0.5', '2.']
    """
    return _DRESS.sub(" ", text) if _SIGN.search(text) else text
