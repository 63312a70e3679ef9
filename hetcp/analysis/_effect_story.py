"""An effect in words: its verdict, what may spoil it, and its table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetcp._data.naming import amount, column_name, label_speller, says_more
from hetcp._utils.text import one_line, plural, sentence, some
from hetcp._utils.wording import option
from hetcp.analysis._comparison import Comparison
from hetcp.analysis._listing import Entry
from hetcp.analysis._story import Story, percentage, rounded
from hetcp.detection.events.event import BEND, RAMP, STEP

MOST_NAMED = 3  # other changes


@dataclass(frozen=True, eq=False)
class EffectStory:
    comparison: Comparison
    at: int  # in the input's rows
    is_cut: bool  # whether the period ends before the data do

    @property
    def _period(self) -> str:
        index = self.comparison.fit.panel.index
        if not says_more(index):
            return f"in rows {self.at + 1} to {len(index)}" if self.is_cut else f"after row {self.at}"
        first, last = map(label_speller(index), index[[self.at, -1]])
        return f"from {first} to {last}" if self.is_cut else f"from {first} on"

    @property
    def clearest(self) -> int:
        table = self.comparison.table
        return int(
            np.lexsort((-(table["size"] / (table["high"] - table["low"])).abs().fillna(0), table["pvalue"]))[
                0
            ]
        )

    def _difference(self) -> str:
        """Of the clearest column."""
        own, panel = self.comparison.table.iloc[self.clearest], self.comparison.fit.panel
        size, scale = own["size"], max(abs(own["size"]), own["high"] - own["low"])
        sign = -1 if size < 0 else 1
        low, high = (rounded(limit, scale) for limit in sorted([sign * own["low"], sign * own["high"]]))
        share = "" if np.isnan(own["percent"]) else f" ({percentage(abs(own['percent']))})"
        interval = f" ({100 * self.comparison.confidence:g}% interval {low} to {high})" * (low != high)
        subject = Story(self.comparison.fit).measure
        subject += f" of column {column_name(panel.columns, self.clearest)}" * (panel.p > 1)
        return (
            f"{subject} is {rounded(abs(size), scale)}{share} {'lower' if size < 0 else 'higher'} than it "
            f"would have been{interval}"
        )

    def verdict(self) -> str:
        comparison, fit = self.comparison, self.comparison.fit
        own, allowing = comparison.table.iloc[self.clearest], Story(fit).allowing
        evidence = f"p = {comparison.pvalue:.2g}" if comparison.pvalue >= 1e-4 else "p < 0.0001"
        if comparison.pvalue >= 1 - comparison.confidence:
            lead = f"No effect was found {self._period} ({evidence}){allowing}."
            more = f"{'At the most, ' * (fit.panel.p > 1)}{self._difference()}" * bool(
                own["high"] > own["low"]
            )
        else:
            total = rounded(abs(own["cumulative"]), own["cumulative"])
            lead = f"{sentence(self._period)}, {self._difference()}{allowing}."
            more = f"that sums to {total} over {plural(len(fit.panel.index) - self.at, 'row')} ({evidence})"
            if fit.panel.p > 1:
                more = f"that is the clearest of {fit.panel.p:,} columns, for which together {evidence}"
        others = self._others()
        caution = (
            f"but the data also change {self._places(others)}, which may spoil the comparison"
            if others
            else ""
        )
        return " ".join([lead, *(f"{sentence(text)}." for text in (more, caution) if text)])

    def _others(self) -> list[Entry]:
        """The one at the period's own start is the effect."""
        entries = self.comparison.fit.level_events.ranked(STEP, RAMP, BEND)
        return [each for each in entries if each.kind != STEP or each.row != self.at]

    def _places(self, entries: list[Entry]) -> str:
        places = [Story(self.comparison.fit).place(each) for each in sorted(entries[:MOST_NAMED], key=_row)]
        return some([*places, *[f"{len(entries) - MOST_NAMED:,} more times"] * (len(entries) > MOST_NAMED)])

    def warnings(self) -> list[str]:
        others, found = self._others(), []
        if earlier := [each for each in others if each.end < self.at]:
            rows = plural(self.at - max(each.end for each in earlier), "row")
            found.append(
                f"The data also change before the period, {self._places(earlier)}. The comparison may "
                f"rest on the {rows} since. If that was the effect already, start the period there."
            )
        if later := [each for each in others if each.end >= self.at]:
            found.append(
                f"The data also change within the period, {self._places(later)}, and that counts as part "
                f"of the effect. If it has another cause, end the period before it with {option('until')}."
            )
        table = self.comparison.table
        if len(unknown := table["column"][table["size"].isna()]):
            found.append(f"Too few cells on one side for an effect in column {some(map(one_line, unknown))}.")
        return found

    def table(self) -> pd.DataFrame:
        """As text, the clearest columns first."""
        rows, interval = [], f"{100 * self.comparison.confidence:g}% interval"
        for column, size, low, high, percent, cumulative, pvalue in (
            self.comparison.table.sort_values("pvalue", kind="stable").dropna(subset="size").to_numpy(object)
        ):
            scale = max(abs(size), high - low)
            rows.append(
                {
                    "column": one_line(column),
                    "effect": amount(size, scale, "+"),
                    interval: f"{amount(low, scale)} to {amount(high, scale)}",
                    "percent": "" if np.isnan(percent) else percentage(percent, "+"),
                    "sum": amount(cumulative, cumulative, "+"),
                    "p-value": f"{pvalue:.2g}",
                }
            )
        return pd.DataFrame(rows)


def _row(entry: Entry) -> int:
    return entry.row
