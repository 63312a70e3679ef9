"""The parts of a date, as columns of tables name and hold them."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np


class Part(NamedTuple):
    names: str  # that mean nothing else
    short_names: str  # that measurements have too, as mm for rain or hr for a heart rate
    lowest: int
    highest: int


PARTS = {
    "year": Part(
        "(iso ?|epi ?|mmwr ?)?years?|yr|yyyy|"
        "jahr|annee|ano|anio|anno|jaar|aar|rok|vuosi|yil|год|年份?|년|연도",
        "yy|y|an|ar",
        0,
        2999,
    ),
    "quarter": Part("quarter|qtr|quartal|trimestre|kwartaal|kvartal|квартал|季度", "q|qu|trim", 1, 4),
    "month": Part(
        "months?|mnth|mth|monat|mois|mes|mese|maand|manad|maned|miesiac|kuukausi|месяц|月份?|월",
        "mon|mo|mm|m|mn|ay|kk",
        1,
        12,
    ),
    "week": Part(
        "(iso ?|epi ?|mmwr ?)?weeks?|woche|semaine|semana|settimana|vecka|uge|uke|неделя|周|週",
        "wk|kw|ww|w|woy",
        0,
        53,
    ),
    "day": Part(
        "days?|day ?of ?month|tag|jour|dia|giorno|dag|dzien|paiva|gun|день|日|일", "dy|dd|d|da|dom|pv", 1, 31
    ),
    "day of the year": Part(
        "doy|day ?of ?(the )?year|year ?day|[jy] ?day|julian( ?day)?|tag des jahres|jour julien",
        "jd|ddd|days?",
        1,
        366,
    ),
    "weekday": Part("week ?day|day ?of ?(the )?week|dow|wday|wochentag", "wd", 0, 7),
    "hour": Part(
        "hours?|hour ?of ?day|hhmm|stunde|heure|hora|ora|uur|timme|godzina|tunti|saat|час|[时時]|小时|시",
        "hr|hh|h|std",
        0,
        24,
    ),
    "minute": Part("minutes?|minuto|minuut|минута|分|분", "min|mn|mi|mm", 0, 59),
    "second": Part("second|sekunde|seconde|segundo|secondo|секунда|秒|초", "sec|ss|s", 0, 60),
}
ANY_NAME = re.compile("|".join(f"{part.names}|{part.short_names}" for part in PARTS.values()))
YEARS = (1500, 2200)
# How the names of the months begin, in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTH_STARTS = (
    "jan ene gen,feb fev,mar mrz mrt maa,apr avr abr,may mai mag mei,jun juin giu,jul juil lug,aug aou ago,"
    "sep set,oct okt ott out,nov,dec dez dic"
)
MONTH_NUMBERS = {start: k for k, starts in enumerate(MONTH_STARTS.split(","), 1) for start in starts.split()}


def unaccented(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return text if text.isascii() else unicodedata.normalize("NFC", "".join(letters))


def month_number(text: str) -> float:
    start = unaccented(text).lower()
    return MONTH_NUMBERS.get(start[:4]) or MONTH_NUMBERS.get(start[:3], np.nan)


def is_named(name: str, part: str, may_be_short: bool) -> bool:
    """`name` is plain. A zone or "no" may follow it."""
    names = PARTS[part].names + f"|{PARTS[part].short_names}" * may_be_short
    return bool(re.fullmatch(f"(?:{names})(?: (?:utc|gmt|lst|local|no|nr|num|number))?", unaccented(name)))


def holds(values: np.ndarray, lowest: float, highest: float) -> bool:
    return bool(((values >= lowest) & (values <= highest)).all() and not (values % 1).any())


def rises_and_falls(steps: np.ndarray) -> tuple[int, int]:
    return int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))


def counts_up(values: np.ndarray) -> bool:
    """Whether whole numbers move by one, in one direction but for fresh starts."""
    steps = np.diff(values)
    moves = steps[steps != 0]
    by_one = max(np.count_nonzero(moves == 1), np.count_nonzero(moves == -1))
    return bool(len(moves) and not (values % 1).any() and by_one >= 0.7 * len(moves) - (len(moves) < 4))


def is_calendar_part(values: np.ndarray, name: str) -> bool:
    """By its name and its values, or by its values alone if they are years. None may be missing."""
    if holds(values, *YEARS) and np.ptp(values) >= 2 and counts_up(values):
        return True
    return (not np.ptp(values) or counts_up(values)) and any(
        is_named(name, kind, True) and holds(values, 0, part.highest) for kind, part in PARTS.items()
    )


def is_any_named(name: str) -> bool:
    return bool(ANY_NAME.fullmatch(unaccented(name)))
