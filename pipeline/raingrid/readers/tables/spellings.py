"""The ways in which people write one date or one time of day."""

import re
from datetime import date
from functools import lru_cache

from raingrid.readers import limits
from raingrid.readers.tables.headings import without_accents

# English, German, French, Spanish, Portuguese, Dutch, Italian, the Scandinavian languages,
# Indonesian, Turkish, Polish and Russian, without accents.
_MONTHS = (
    "january januar janvier enero janeiro januari gennaio janner ocak styczen январь января",
    "february februar fevrier febrero fevereiro februari febbraio subat luty февраль февраля",
    "march marz maerz mrz mars marzo marco maart mrt marts maret mart marzec март марта",
    "april avril abril aprile nisan kwiecien апрель апреля",
    "may mai mayo maio mei maggio maj mayis маи мая",
    "june juni juin junio junho giugno haziran czerwiec июнь июня",
    "july juli juillet julio julho luglio temmuz lipiec июль июля",
    "august aout agosto augustus augusti agustus agustos agt ags sierpien август августа",
    "september septembre septiembre setiembre setembro settembre eylul wrzesien сентябрь сентября",
    "october oktober octobre octubre outubro ottobre ekim pazdziernik октябрь октября",
    "november novembre noviembre novembro nopember kasim listopad ноябрь ноября",
    "december dezember decembre diciembre dezembro dicembre desember aralik grudzien"
    " декабрь декабря",
)
# The start of a cell that can only be a date, and a number that may be a year.
YEAR_NUMBER = r"(1[789]|2[01])\d\d"
DATE = (
    rf"({YEAR_NUMBER}((0[1-9]|1[012])[0-3]\d(\d\d){{0,3}}|[-/.年년] ?\d\d?[-/.月월] ?\d\d?)"
    r"|\d\d?[-/.]\w{1,9}[-/.](\d\d){1,2})($|[^\d.])"
)
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
# Hours ahead of UTC. Where zones share an abbreviation, it is that of the one with summer time.
_ZONES_H = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "ist": 1, "sast": 2},
    **{"cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "brt": -3, "brst": -2},
    **{"nst": -3.5, "ndt": -2.5, "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5},
    **{"mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "hdt": -9},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_ZONE = rf"\s*({'|'.join(_ZONES_H)})?\s*(?:([-+])(\d\d?):?(\d\d)?)?"
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日년월일]")
_PART = re.compile(r"\d+|[^\W\d_]+")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h]?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?)?(.*)")
_EPOCH = date(1970, 1, 1).toordinal()


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
    """
    >>> month_number("Sept"), month_number("Okt."), month_number("Marsh")
    (9, 10, None)
    """
    word = without_accents(word).lower().rstrip(".")
    if word in _ROMAN:
        return _ROMAN.index(word) + 1
    if re.fullmatch(r"(0?[1-9]|1[012])月", word):
        return int(word[:-1])
    months = [
        month
        for month, names in enumerate(_MONTHS, start=1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


@lru_cache(maxsize=2**18)
def day_number(word: str, order: str, months_too: bool, year_offset: int = 0) -> int:
    """Days since 1970. The order, such as "dmy", counts only where the word leaves it open.

    Raises ValueError with the fault if the word is no date.

    >>> [day_number(word, "dmy", False) for word in ("1970-02-01", "1/2/1970", "Feb 1st, 1970")]
    [31, 31, 31]
    """
    parts = _PART.findall(_FILLER.sub(" ", _WEEKDAY.sub("", word.lower().removesuffix(".0"))))
    if months_too and len(parts) == 1 and len(parts[0]) == 6:
        parts = [parts[0][:4], parts[0][4:]]
    if months_too and len(parts) == 2:
        parts = [*parts, "1"] if len(parts[0]) == 4 and parts[0].isdigit() else ["1", *parts]
        order = "dmy"
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = _split_digits(parts[0])
    if len(parts) != 3:
        raise ValueError("is not a date")
    fields = dict(zip(_order_of(parts, order), parts, strict=True))
    try:
        month = month_number(fields["m"]) or int(fields["m"])
        year = int(fields["y"]) + year_offset if year_offset else _full_year(fields["y"])
        day = date(year, month, int(fields["d"]))
    except (ValueError, OverflowError):
        raise ValueError("is not a date") from None
    if not limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR:
        raise ValueError(f"is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    return day.toordinal() - _EPOCH


@lru_cache(maxsize=2**14)
def clock_seconds(word: str) -> tuple[int, int]:
    """Seconds since midnight, and seconds ahead of UTC.

    >>> clock_seconds("1:30 PM"), clock_seconds("24:00+01:00")
    ((48600, 0), (86400, 3600))
    """
    match = _CLOCK.fullmatch(word.lower().strip() or "0")
    if not match:
        raise ValueError("has no time of day that can be read")
    hour, minute = int(match[1]), int(match[2] or 0)
    second = round(float((match[3] or "0").replace(",", ".")))
    if match[4] and hour <= 12:
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 60 or seconds > 86400:
        raise ValueError("has no time of day that can be read")
    ahead = zone_seconds(match[5]) if match[5] else 0
    if ahead is None:
        raise ValueError("has no time of day that can be read")
    return seconds, ahead


def zone_seconds(word: str) -> int | None:
    """Seconds ahead of UTC, if the word is a zone's abbreviation or offset.

    >>> zone_seconds("EDT"), zone_seconds("UTC+5:30"), zone_seconds("noon")
    (-14400, 19800, None)
    """
    match = re.fullmatch(_ZONE, word.lower().strip())
    if not match or not match[0]:
        return None
    if not match[2]:
        return int(_ZONES_H[match[1]] * 3600)
    ahead = int(match[3]) * 3600 + int(match[4] or 0) * 60
    return -ahead if match[2] == "-" else ahead


def _split_digits(digits: str) -> list[str]:
    # The fifth and sixth digits are a month or a century, and no century is a month.
    if digits[4:6] <= "12":
        return [digits[:4], digits[4:6], digits[6:]]
    return [digits[:2], digits[2:4], digits[4:]]


def _order_of(parts: list[str], order: str) -> str:
    if parts[0].isalpha():
        return "mdy"
    if len(parts[0]) > 2:
        return "ymd"
    if parts[1].isalpha():
        return "ymd" if order == "ymd" and len(parts[2]) <= 2 else "dmy"
    return order


def _full_year(digits: str) -> int:
    if len(digits) != 2:
        return int(digits)
    this_year = date.today().year
    return this_year - (this_year - int(digits)) % 100
