"""What the notes above and below a table say: its unit, marks, gauge, position and year."""

import re
from functools import lru_cache
from typing import NamedTuple

from raingrid.readers import limits
from raingrid.readers.tables.headings import (
    DEPTHS_MM,
    RAIN,
    RATES_MM_PER_MIN,
    UNIT_SPELLINGS,
    YEAR,
    plain_words,
    rank,
    unit_named,
    without_accents,
)

_LONGEST_LINE = 400
_UNIT = re.compile(
    "|".join(rf"\b(?:{UNIT_SPELLINGS[unit]})\b" for unit in (*RATES_MM_PER_MIN, *DEPTHS_MM))
)
_AMOUNT = r"(\d*[.,]?\d+) ?(mm|millimet\w+|cm|inch(?:es)?|in)\b"
# Mentions of a unit that do not say what the values are in.
_ASIDES = re.compile(
    rf"(resolution|precision|accura|nearest|threshold|trace|than|below|under|bucket|\btips?\b|[<>])"
    rf"[^;,()\d]{{0,20}}{_AMOUNT}"
    rf"|{_AMOUNT}\W{{0,3}}(per tip|tip|bucket|resolution|precision)"
    r"|(?<![\d.,/-])(?!0[.,]0?1 ?[a-z])(\d{1,3}|\d+[.,]\d+)[ -]?(mm|cm|inch(es)?)\b"
    r"|\b(one|two|three|four|five|six|eight|ten|twelve)[ -]inch(es)?\b"
    r"|converted from \w+|\b(dd|yy|yyyy|hh)\W?mm\b|\bmm\W?(dd|yy|yyyy|ss)\b"
)
_OTHER_QUANTITY = re.compile(
    r"snow|schnee|neige|nieve|elev|altit|height|level|evap|pressure|cloud|month ="
)
_ABOUT_RAIN = re.compile(rf"\b({RAIN}|units?|values?|amounts?|intensit\w+|einheit|unidade?s?)\b")
# Inch, IN and CM are also names of places, so they state a unit only in phrases such as these.
_PLURAL = r"(inches|pulgadas|polegadas|pouces|centimet\w+)"
_SINGULAR = r"(inch|zoll|pulgada|polegada|pouce|cm)"
_STATES_UNIT = re.compile(
    rf"(\b({RAIN}|units?|values?|amounts?|totals?|depths?|data|einheit|unidade?s?)\b|^)"
    rf"\W*((are|is|in|en|em)\W+)*({_PLURAL}\b|{_SINGULAR} ?([)\]/]|per\b|\W*$))"
    rf"|(\b(in|en|em|or) |[(\[]){_PLURAL}\b|\b(in|en|em) {_SINGULAR}([)\]]|\W*$)"
)
_AFTER_LABEL = r'[eE]?(?: ?\((?:deg|decimal)\w*\))?[ \t:=;,"]+'
_DECIMAL = r"\d+[.,]\d+°?"
_SEXAGESIMAL = r"\d+° ?\d+['\u2032](?: ?[\d.]+[\"\u2033])?"
# Any other letter after it, such as O for Ost or Oeste, leaves its sign in doubt.
_ANGLE = rf"([-+]?(?:{_DECIMAL}|{_SEXAGESIMAL})(?: ?[NSEW]\b)?)(?![\d°]| ?[A-Z]\b| \d)"
_POSITION = (
    re.compile(rf"(?i:\b(?:long?(?:itud)?|bujur)){_AFTER_LABEL}{_ANGLE}"),
    re.compile(rf"(?i:\b(?:lat(?:itud)?|lintang)){_AFTER_LABEL}{_ANGLE}"),
)
_TIP_SIZES = (
    re.compile(rf"{_AMOUNT}\W{{0,3}}(?:per |a |each )?(?:tip|bucket|pulse|count|event)"),
    re.compile(rf"\b(?:tips?|bucket|pulse|resolution)\b[^;\d\n]{{0,20}}{_AMOUNT}"),
)
_MARK = r"[\"']?(-?\d+(?:[.,]\d+)?|[a-z*]{1,3})[\"']?"
_MEANS = r" ?(?:=|:|\b(?:for|means|is|are|as|indicates|denotes|marks|voor|coded)\b)"
_TRACE = (
    r"(?:traces?|spur(?:en)?|trazas?|tracos?|inapreciable|(?:data )?tidak terukur"
    r"|< ?0[.,]\d|less than 0[.,]\d)"
)
_MISSING = (
    r"(?:missing|no ?data|gaps?|fehl(?:wert|end)\w*|manquant\w*|falhas?|sin datos?|sem dados?)"
)
_EXPLAINED_CODE = re.compile(r"^[#\s\"]*((?:-99|-?888|-?999)\d*(?:[.,]\d+)?) ?[:=]", re.M)
_SCALED = re.compile(
    r"(?:scal\w+(?:[ _]factor)?|factor|multipl\w+|divi[ds]\w+)(?: by| of)?\W+"
    r"(?:(?P<tenth>0[.,]1|10)|0[.,]01|100)(?![.,]?\d)"
)
_LABELLED = re.compile(
    r"([^\W\d][\w .]{1,30}?)\s*[:=,;\t][\s,;]*([^,;\t:=]+?)(?=\s\s|\s+\w+ ?[:=]|\s-\s|[,;\t]|$)"
)
_NUMBERED = re.compile(
    r"\b(station|gauge|gage|site)(?: no\.?| id| number)? +([\w-]*\d[\w-]*)", re.I
)
_YEAR = r"(?<![\w./-])(\d{4}(?: ?[/–-] ?\d\d(?:\d\d)?)?)(?![\w/-]|\.\d| ?(?:m|ft|mm)\b)"


class Marks(NamedTuple):
    """What stands in a cell in place of a depth."""

    trace: frozenset[str]
    missing: frozenset[str]


def entry(title: str, heading: str) -> str:
    """What the notes say of one column, in a line such as "RH = rain in 0.1 mm"."""
    if heading not in title:
        return ""
    found = re.search(rf"^\W*{re.escape(heading)}(?: ?[=:] ?| +[-=:] |\s\s+)(.+)", title, re.M)
    return found[1] if found and heading else ""


@lru_cache(maxsize=64)
def units(text: str, passing: bool = False) -> list[str]:
    """The units of rain that a text states, or with ``passing``, even mentions in passing.

    Where some clauses speak of rain, only they count.

    >>> units("Rain in tenths of a mm; snow in cm"), units("8 inch gauge, resolution 0.1 mm")
    (['0.1mm'], [])
    >>> units("Rain at Inch, Co. Kerry"), units("Rain at Inch, Co. Kerry", passing=True)
    ([], ['in'])
    """
    of_rain: set[str | None] = set()
    others: set[str | None] = set()
    for line in _lines(text):
        for clause in _clauses(line):
            # The word "in" is a unit only in brackets, after a label or in a rate.
            clause = re.sub(
                r"(?<=[(\[])in(?=[)\]])|(?<=[:=,\t ])in(?=\W*$)|\bin(?=/h)", "inch", clause
            )
            words = " ".join(word for word in plain_words(clause) if word not in ("in", "ins"))
            named = {unit_named(found[0]) for found in _UNIT.finditer(words)}
            if not (passing or _STATES_UNIT.search(clause)):
                named -= {"in", "cm"}
            if re.search(rf"\b{RAIN}\b", words):
                of_rain |= named
            elif not _OTHER_QUANTITY.search(clause):
                (of_rain if _ABOUT_RAIN.search(words) else others).update(named)
    return sorted(filter(None, of_rain or others - {"cm"}))


def about_rain(title: str) -> str:
    """The clauses that speak of rain or of its unit, and of no other quantity.

    >>> about_rain("Rain in mm; evaporation in mm/day")
    'rain in mm'
    """
    clauses = (clause for line in _lines(title) for clause in _clauses(line))
    return "\n".join(c for c in clauses if _ABOUT_RAIN.search(c) and not _OTHER_QUANTITY.search(c))


@lru_cache(maxsize=64)
def marks(title: str, stated_traces: tuple[str, ...] = ()) -> Marks:
    """The marks for a trace and for a gap that the notes explain.

    >>> marks("-1 for <0.05 mm; missing values are 9999")
    Marks(trace=frozenset({'-1'}), missing=frozenset({'9999'}))
    """
    text = "\n".join(_lines(title))
    trace, missing = (
        {
            *re.findall(rf"(?<![\w.,-]){_MARK}{_MEANS} ?(?:an? )?{meaning}", text),
            *re.findall(rf"\b{meaning}(?: [a-z]+){{0,3}}?{_MEANS} ?{_MARK}(?![\w%]|[.,]\d)", text),
        }
        for meaning in (_TRACE, _MISSING)
    )
    missing |= set(_EXPLAINED_CODE.findall(text)) - trace  # in whatever language

    # Any other number is likelier to be a flag, a count or a threshold.
    is_code = re.compile(r"-.*|[a-z*]+|[789]{2}[\d.,]*").fullmatch
    stated = {mark.casefold() for mark in stated_traces}
    return Marks(frozenset(filter(is_code, trace)) | stated, frozenset(filter(is_code, missing)))


@lru_cache(maxsize=64)
def flag_meanings(title: str) -> dict[str, str]:
    """The flags that the notes explain, in lower case.

    >>> flag_meanings("Status: 1 = Real, 2 = Estimado")
    {'1': 'real', '2': 'estimado'}
    """
    lines = (line for line in _lines(title) if re.search(r"status|flag|qualit|qc", line))
    return dict(pair for line in lines for pair in re.findall(r"\b(\w\w?) ?= ?([a-z]+)", line))


@lru_cache(maxsize=64)
def scale(title: str) -> str:
    """The fraction of their unit in which a title says that values are written, if it does.

    >>> scale("Divide by 100"), scale("scale_factor = 0.1"), scale("Scale 1:10000")
    ('0.01', '0.1', '')
    """
    found = _SCALED.search("\n".join(_lines(title)))
    return "" if not found else "0.1" if found["tenth"] else "0.01"


def tip_mm(text: str) -> float | None:
    """The size of a bucket's tip, if the notes give just one.

    >>> tip_mm("Bucket: 0.01 in"), tip_mm("Tips (0.2 mm/tip)")
    (0.254, 0.2)
    """
    text = "\n".join(_lines(text))
    sizes_mm = {
        round(float(amount.replace(",", ".")) * DEPTHS_MM[unit_named(unit) or "mm"], 6)
        for pattern in _TIP_SIZES
        for amount, unit in pattern.findall(text)
    }
    plausible = [size_mm for size_mm in sizes_mm if 0 < size_mm <= 2.54]
    return plausible[0] if len(plausible) == 1 else None


@lru_cache(maxsize=64)
def gauge_names(title: str) -> tuple[str, ...]:
    """What a title calls its gauge, ids before names.

    >>> gauge_names("Station name: Ash Hill   Station No: 007   Year: 1991")
    ('007', 'Ash Hill')
    """
    found = []
    for line in title.replace('"', "").split("\n"):
        line = line[:_LONGEST_LINE]
        for label, value in (*_LABELLED.findall(line), *_NUMBERED.findall(line)):
            ranks = [rank(each, "station_id") for each in (label, label.split()[-1])]
            if known := [each for each in ranks if each is not None]:
                found.append((known[0], value.strip()))
    return tuple(dict.fromkeys(value for _, value in sorted(found, key=lambda pair: pair[0])))


def position(title: str) -> tuple[str, str] | None:
    """The longitude and latitude as written, if a title gives just one of each.

    >>> position("Lat 52,5 N, Long 7°15'W")
    ("7°15'W", '52.5 N')
    """
    lons, lats = (set(pattern.findall(title)) for pattern in _POSITION)
    if len(lons) != 1 or len(lats) != 1:
        return None
    return lons.pop().replace(",", "."), lats.pop().replace(",", ".")


def stated_year(lines: list[str]) -> str | None:
    """The last year that stands alone on a line or after its label, such as 1991 or 1991/92."""
    for line in reversed(_lines("\n".join(lines))):
        alone = re.fullmatch(rf"\W*{_YEAR}\W*", line)
        if found := alone or re.search(rf"\b{YEAR}\b\W*{_YEAR}", line):
            return found.groups()[-1]
    return None


def year_in_title(lines: list[str]) -> str | None:
    """That of the last line about rain that has one, or else the only one in all the lines."""
    of_rain = (line for line in lines[::-1] if _ABOUT_RAIN.search(" ".join(plain_words(line))))
    years = filter(None, (only_year(line) for line in of_rain))
    return next((year for year in years if len(year) == 4), only_year("\n".join(lines[-8:])))


def only_year(text: str) -> str | None:
    """The year in a title or a name, if there is just one that is not the gauge's number."""
    numbers = gauge_names(text)
    years = {
        year
        for year in re.findall(_YEAR, re.sub(r"_|(?<=[a-zA-Z])-", " ", text[:_LONGEST_LINE]))
        if limits.FIRST_YEAR <= int(year[:4]) <= limits.LAST_YEAR and year not in numbers
    }
    return years.pop() if len(years) == 1 else None


def _clauses(line: str) -> list[str]:
    return re.split(r";|\. |, (?=\w+ [\w ]*\bin )", _ASIDES.sub(" ", line))


def _lines(text: str) -> list[str]:
    return [without_accents(line[:_LONGEST_LINE]).lower() for line in text.split("\n")[:1000]]
