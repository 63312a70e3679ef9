"""The dates of climate models, from cftime: years of 360 or 365 days, and years far from ours."""

import numpy as np
import pandas as pd

DAYS_A_YEAR = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}


def is_model_calendar(index: pd.Index) -> bool:
    return index.dtype == object and len(index) > 0 and type(index[0]).__module__.startswith("cftime")


def days_a_year(index: pd.Index) -> float:
    return DAYS_A_YEAR.get(index[0].calendar, 365.25)


def model_seconds(index: pd.Index) -> np.ndarray:
    """Since the 1970 of their own calendar."""
    origin = index[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    return np.array([(date - origin).total_seconds() for date in index.to_numpy()])


def nearest_dates(index: pd.Index) -> pd.DatetimeIndex:
    """In our calendar, where 30 February becomes the last of that month."""
    parts = [
        (date.year, date.month, date.day, 3600 * date.hour + 60 * date.minute + date.second)
        for date in index.to_numpy()
    ]
    year, month, day, seconds = np.array(parts).T
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = np.minimum(months.astype("M8[D]") + day - 1, (months + 1).astype("M8[D]") - 1)
    return pd.DatetimeIndex(days.astype("M8[s]") + seconds)
