"""The timeline of several groups in words."""

import math

import pandas as pd

from hetcp._data.naming import amount
from hetcp._utils.text import one_line, sentence, some
from hetcp.analysis._story import percentage, so_many, up_and_down
from hetcp.analysis._timeline import Moment, Move, by_importance

MOST_IN_SENTENCE, MOST_IN_TEXT, MOST_IN_PAGE = 3, 4, 60


def _with_size(move: Move) -> str:
    size = amount(move.size, move.size, "+") if math.isnan(move.percent) else percentage(move.percent, "+")
    return f"{one_line(move.group)} ({size})"


def lead(moments: list[Moment], noun: str, total: int) -> str:
    """The label at which most groups change."""
    first = by_importance(moments)[0]
    count, rises = len(first.moves), first.rises
    verb = "rises" if rises == count else "changes" if rises else "falls"
    names = some(map(_with_size, first.moves), MOST_IN_SENTENCE + 1)
    if count == 1:
        return sentence(f"{first.place} the mean {verb} in {noun} {names}.")
    ways = f" ({up_and_down(rises, count - rises)})" * (verb == "changes")
    return sentence(f"{first.place} the mean {verb} in {so_many(count, total, noun)}{ways}: {names}.")


def timeline_texts(moments: list[Moment], noun: str, most: int) -> pd.DataFrame:
    """The labels with the most groups first, each with the names of so many."""
    return pd.DataFrame(
        {
            "first new row": moment.text,
            "up": moment.rises,
            "down": len(moment.moves) - moment.rises,
            f"{noun}s": some(map(_with_size, moment.moves), most),
        }
        for moment in by_importance(moments)
    )
