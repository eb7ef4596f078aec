"""The generated blocks of the README and the docs. A block stands between two comments::

.. generated: NAME

.. end of generated text
"""

import re
from collections.abc import Callable
from pathlib import Path

from .. import ROOT
from ..published import Results
from . import calibration, claims, paper, sentences, tables

BLOCKS: dict[str, Callable[[Results], str]] = {
    "headline": sentences.headline,
    "calibration": calibration.six_fields,
    "bayesian": calibration.against_bayesian,
    "hard outputs": calibration.hard_outputs,
    "parts left out": calibration.parts_left_out,
    "many parameters": tables.many_parameters,
    "loose bounds": tables.loose_bounds,
    "size": tables.size,
    "posterior": tables.posterior,
    "swat": tables.swat,
    "wider": tables.wider,
    "constraints": tables.constraints,
    "noise": tables.noise,
    "journal": tables.journal,
    "paper by runs": paper.by_runs,
    "paper by rounds": paper.by_rounds,
    "speed-up": paper.speed_up,
    "claims": claims.verdicts,
    "losses": sentences.losses,
}

START = ".. generated: "
END = ".. end of generated text"
BLOCK = re.compile(rf"^{re.escape(START)}(?P<name>[^\n]+)\n.*?^{re.escape(END)}$", re.MULTILINE | re.DOTALL)


def pages() -> list[Path]:
    return [ROOT / "README.rst", *sorted(ROOT.glob("docs/*.rst"))]


def regenerated(page: str, results: Results) -> str:
    """The text of a page, with each block written anew from the `results`."""
    if len(BLOCK.findall(page)) != page.count(START):
        raise ValueError(f"each line '{START}NAME' needs its own line '{END}'")

    def rewrite(block: re.Match[str]) -> str:
        name = block["name"]
        if name not in BLOCKS:
            raise ValueError(f"there is no block {name!r}; there are {', '.join(BLOCKS)}")
        return f"{START}{name}\n\n{BLOCKS[name](results)}\n\n{END}"

    return BLOCK.sub(rewrite, page)
