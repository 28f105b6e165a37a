"""What a column's heading says: which column it is, and in what unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Each unit's size in millimetres or in minutes.
DEPTHS_MM = {"0.01mm": 0.01, "0.1mm": 0.1, "mm": 1, "cm": 10, "0.01in": 0.254, "0.1in": 2.54}
DEPTHS_MM["in"] = 25.4
LENGTHS_MM = {**DEPTHS_MM, "ft": 304.8, "m": 1e3, "km": 1e6}
RATES_MM_PER_MIN = {
    "0.1mm/h": 0.1 / 60,
    "mm/h": 1 / 60,
    "cm/h": 10 / 60,
    "in/h": 25.4 / 60,
    "m/h": 1000 / 60,
    "mm/min": 1,
    "mm/s": 60,
    "l/s/ha": 0.006,
}
SIZES_MM = {**LENGTHS_MM, **RATES_MM_PER_MIN}
TIMES_MIN = {"s": 1 / 60, "m": 1, "min": 1, "h": 60, "d": 1440}

_MM = r"(mm|mill?imet\w+)"
_INCH = r"(in|ins|inch|inches|pulgadas?|polegadas?|pouces?|zoll)"
_OF = r"( (of|de|di|van))?( (an?|een))? ?"
_TENTH = rf"(0 ?1|1 10(th)?|tenths?|dixiemes?|decim[aoi]s?|zehntel|tienden?){_OF}"
_HUNDREDTH = rf"(0 ?01|1 100(th)?|hundredths?|centiemes?|centesim[aoi]s?|hundertstel){_OF}"
_PER = r" ?((per|pro|por|par) |p)?"
_PER_HOUR = rf"{_PER}(h|hr|hour|hora|heure|ora|std|stunde|u|uur)( ?1)?"
# Spellings are in lower case, with a space for any punctuation.
UNIT_SPELLINGS = {
    "0.1mm/h": rf"{_TENTH}{_MM}{_PER_HOUR}",
    "mm/h": rf"{_MM}{_PER_HOUR}",
    "cm/h": rf"cm{_PER_HOUR}",
    "in/h": rf"{_INCH} ((per) )?(h|hr|hour)( 1)?|iph|inph",
    "m/h": r"(m|met(er|re)s?) (per )?(h|hr|hour)( 1)?",
    "mm/min": rf"{_MM}{_PER}min(ute)?( 1)?",
    "mm/s": rf"({_MM}|kg m ?2) (per )?(s|sec|second)( 1)?",
    "l/s/ha": r"l s( 1)? ha( 1)?",
    "0.01mm": rf"{_HUNDREDTH}{_MM}|mm ?(x ?)?100",
    "0.01in": rf"{_HUNDREDTH}{_INCH}|{_INCH} ?(x ?)?100",
    "0.1in": rf"{_TENTH}{_INCH}",
    "0.1mm": rf"{_TENTH}{_MM}|mm ?(x ?)?10(?! ?min)|tenths",
    "mm": rf"{_MM}( (per )?(d|day|dia|jour|tag|month|yr|year|a|\d+ ?(min|h)))?|(l|kg) m ?2|мм",
    "cm": r"cm|centimet\w+",
    "in": rf"{_INCH}( (per )?(d|day|month|yr|year))?",
    "ft": r"ft|feet|foot",
    "m": r"(m|met(er|re)s?)( ?(a ?m? ?s ?l|a? ?o ?d))?",
    "km": r"km|kilomet\w+",
    "s": r"secs?|seconds",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
    "d": r"d|days?",
    "deg": r"(decimal )?deg(rees?)?( (north|east|n|e))?|dd|wgs ?84",
    "utc": r"utc|gmt",
    "unknown": rf"(hundredths?|0 01|1 100|[μu]m)( \w+)*|points|({_INCH}|c?m) (per )?(s|min)( 1)?",
}
STATION = (
    r"(rain)?(stations?|stn|sta|gauge|gage|site|estacion|estacao|post[eo]s?|stazione|stasjon"
    r"|stacj[ai]|stanice|istasyon|stasiun|asema|станция|지점|站|台站|观测站|観測所)"
)
_NUMBER = r"(id|no|nr|num|number|code|ref|reference|identifier|cod|codigo|codice|numero|nummer|kod)"
_NAME = r"(name|nom|nombre|nome|naam|navn|namn|nazwa|nama|명|名)"
RAIN = (
    r"(rain|rainfall|precip|precipitation|prcp|prec|ppt|rr|pr|niederschlag(shoe?he|smenge)?"
    r"|neerslag|pluie|precipitations|lluvia|precipitacion|precipitacao|chuva|pioggia|nedb[oø]r"
    r"|precipitazion[ei]|regen|nederbord(smangd)?|sade(maara)?|opady?|srazky|csapadek|yagis"
    r"|(curah)?hujan|осадки|日?(降水量|降雨量|雨量)(の合計)?|일?강수량)"
)
YEAR = r"(year|yr|jahr|annee|anos?|anio|anno|jaar|rok|vuosi|yil|tahun|год|年)"
DAY = r"(day|dy|dd|tag|jour|dia|giorno|dag|dzien|den|paiva|gun|tanggal|день|日)"
HOUR = r"(hour|hr|hh|stunde|uur|godzina|час|時)"
_FILLER = r"(daily|hourly|monthly|annual|total|tot|amount|depth|sum|max|maximum|value|observed"
_FILLER += r"|24hr?|diari[ao]|horari[ao]|valor|valeur|valore|wert|waarde|amt"
_FILLER += r"|hodnota|wartosc|arvo|verdi|varde|ertek|значение"
_FILLER += r"|increment(al)?|measured|medid[ao]|inches)*"
_NOT_A_DEPTH = r"(intensity|intensite|intensitat|intensidade?|rate|cum|cumul\w*|acc?um\w*|running)"
_ZONE = r"((gmt|utc)\d*|local|lst|[ecmp][sd]t|ces?t|mes?z)?"

# For each column, its sure spellings, then those that count only if no heading has a sure one.
# Spellings are in lower case, with nothing between words.
_SPELLINGS = {
    "station_id": (
        rf"(\w*?{STATION}{_NUMBER}|{_NUMBER}(de|da)?{STATION}|staid|srcid)",
        rf"{STATION}|{_NUMBER}",
        r"stnr|statnr|indicativo|(wmo|climate|coop)(id|no|index)?"
        r"|observationstation|stationabbr|idclimatologique",
        rf"{STATION}{_NAME}|{_NAME}(de|da)?{STATION}|location",
    ),
    "site_id": (
        rf"(site|point|place|location){_NUMBER}",
        rf"{STATION}{_NUMBER}?|{_NUMBER}|point",
        r"(site|point|place|location)?name|place|location|label",
    ),
    "name": (
        rf"{STATION}?{_NAME}|{_NAME}(de|da)?{STATION}|staname|souname",
        rf"{STATION}|location|place",
    ),
    "lon": (rf"{STATION}?(lon|long|lng|longitud(e|ine)?)([ew]|east|west)?|(geo|geogr)?lae?nge",),
    "lat": (rf"{STATION}?(lat|latitude|latitud|latitudine)(n|s|north|south)?|(geo|geogr)?breite",),
    "easting": (
        r"(utm|itm|ing|grid|os)?(eastings?|east)(itm|ing|utm)?|rechtswert",
        r"(utm|itm|point|coord)?[xe](coord\w*|utm|itm)?",
    ),
    "northing": (
        r"(utm|itm|ing|grid|os)?(northings?|north)(itm|ing|utm)?|hochwert",
        r"(utm|itm|point|coord)?[yn](coord\w*|utm|itm)?",
    ),
    "elevation_m": (
        rf"{STATION}?(elevation|elev|altitude|alt|height|hght|hoe?he)",
        r"z|altitud|elevacion|quota|hoogte|hoyde|moh",
    ),
    "saar_mm": (r"saar|aar|(mean|average)?annual(mean|average)?(rain|rainfall|precip\w*)",),
    "date": (
        rf"(obs|ob|observation|reading|start|local)?(date(and)?(time)?|timestamp){_ZONE}"
        r"|datum|fecha|data|yyyymmdd(hh(mm)?)?|yearmonth|zeitstempel",
        r"(date(time)?)?(end|ending)(date(time)?|time)?|indexlevel0",
        r"(fecha|data|date|datum)[ey]?(hora|ora|heure|zeit|uhrzeit|tijd)|dato|tarih|дата|年月日時?|日期|일시"
        r"|aaaammjj(hh)?|(tip|event)(date)?time(stamp)?|timeoftip",
    ),
    "time": (
        rf"(obs|ob|observation|start|local|valid)?time{_ZONE}|timeofday|start|hhmm|uhrzeit|zeit"
        r"|heure|hora",
        r"ora|tijd|tid|время|(time)?from|von",
    ),
    "year": (rf"(rainfall|water|hydrological|hydro)?{YEAR}|yyyy",),
    "month": (
        r"month|mon|mo|mn?th|kuukausi|monat|mois|mes|meses|mese|maand|mane?a?d|miesiac|mesic|bulan|месяц|月",
    ),
    "day": (rf"{DAY}|da|dayofmonth",),
    "day_of_year": (r"dayofyear|doy|yday|julianday",),
    "hour": (rf"{HOUR}(ending|beginning)?{_ZONE}",),
    "minute": (r"minute|min|minuto",),
    "rain_mm": (
        rf"{_FILLER}{RAIN}{_FILLER}",
        rf"(?=.){_FILLER}|mm|inches|amax|ams",
        rf"{_FILLER}{RAIN}?{_NOT_A_DEPTH}{_FILLER}{RAIN}?",
    ),
    "tips": (
        rf"(n|no|numberof|bucket|{RAIN})?(tips?|pulses?|impulse)(count|tot)?",
        r"(events?){1,2}(units)?|counts?",
    ),
    "unit": (r"units?|uom|unitofmeasure(ment)?|einheit|unite|unidade?s?|unita|eenheid|enhet",),
    "zone": (r"tz|tzcd|timezone|utcoffset|zeitzone",),
    "element": (
        r"(id)?(element[oe]?|elem|param(eter|etre|etro)?|variable|variavel)(name|code|id)?"
        r"|egelabbreviation",
    ),
    "level": (r"nivelconsistencia",),
    "duration_min": (r"duration|dur|dauer|dauerstufe|duree",),
    "step_min": (r"step|timestep|resolution",),
    "days": (r"(n|no|numberof|num)?days|daycount|dapr|period(overwhich\w+)?",),
    "pe_mm": (r"pe|pet|et0|eto|(potential)?(evaporation|evapotranspiration)", r"evap"),
    "status": (rf"{RAIN}?(status|flag|quality|qc|qcflag|qualityflag|qualitycode)",),
}
# Other names under which a table's depths and last days may be mapped or asked for.
SYNONYMS = {
    "depth_mm": "rain_mm",
    "total_mm": "rain_mm",
    "end_date": "date",
    "evaporation_mm": "pe_mm",
}
# Words for what else a weather station or a river gauge records.
OTHER_QUANTITY = (
    r"t(max|min|mean|avg)|temp(erat\w*)?|(stream)?flows?|discharge|caudal|vazao|evap\w*|pet"
    r"|humid\w*|humedad|wind\w*|viento|pressure|presion|snow\w*|radia\w+"
)
_LONGEST_HEADING = 200


class Heading(NamedTuple):
    """A heading in lower-case ASCII: whole, and split into its name and its unit."""

    whole: str
    name: str
    unit: str | None


@lru_cache(maxsize=2**14)
def parse_heading(text: str) -> Heading:
    """
    >>> parse_heading("Rainfall (inches)"), parse_heading("rain_0.1mm").unit
    (Heading(whole='rainfallinches', name='rainfall', unit='in'), '0.1mm')
    """
    text = re.sub(r'[(\[]["″][)\]]', "(in)", text[:_LONGEST_HEADING])
    words = plain_words(text)
    bare = plain_words(re.sub(r"[(\[].*?[)\]]", " ", text))
    if len(bare) > 2 and bare[-1] in ("tot", "total", "sum") and unit_named(bare[-2]):
        bare.pop()  # as loggers write: Rain_mm_Tot
    remarked = next(filter(None, map(unit_named, re.findall(r"[(\[](.*?)[)\]]", text))), None)
    if unit_named(" ".join(bare)) in RATES_MM_PER_MIN:
        return Heading("".join(words), "value", unit_named(" ".join(bare)))
    for split in range(1, len(bare)):
        if unit := unit_named(" ".join(bare[split:])):
            name = bare[:split][:-1] if bare[split - 1] == "in" else bare[:split]
            return Heading("".join(words), "".join(name), remarked or unit)
    return Heading("".join(words), "".join(bare), remarked)


@lru_cache(maxsize=2**12)
def unit_named(text: str) -> str | None:
    spelling = " ".join(plain_words(text[:_LONGEST_HEADING]))
    units = (unit for unit, known in UNIT_SPELLINGS.items() if re.fullmatch(known, spelling))
    return next(units, None)


@lru_cache(maxsize=2**16)
def rank(text: str, column: str) -> int | None:
    """How surely a heading is that of a column: 0 for its own name, None if it is not.

    >>> [rank(text, "station_id") for text in ("Station ID", "Gauge No.", "id", "date")]
    [0, 1, 2, None]
    """
    if not text.isascii() and (both := re.fullmatch(r"[^\x00-\x7f]+ ?/ ?([ -~]+)", text)):
        text = both[1]  # a heading in two languages, such as 年/Year
    heading, own = parse_heading(text), parse_heading(column)
    if heading.unit in DEPTHS_MM and re.fullmatch("|".join(_SPELLINGS["tips"]), heading.name):
        return 3 if SYNONYMS.get(column, column) == "rain_mm" else None  # the depth of each tip
    if column in ("lon", "lat") and heading.unit in ("m", "min", "s"):
        return None  # the minutes or the seconds of an angle
    if heading.whole == own.whole:
        return 0
    spellings = _SPELLINGS.get(SYNONYMS.get(column, column), (own.name,))
    for place, spelling in enumerate(spellings, start=1):
        if re.fullmatch(spelling, heading.whole) or re.fullmatch(spelling, heading.name):
            return place
    return None


def is_rain_element(word: str) -> bool:
    """Whether a word in a column of elements, such as PRCP beside TMAX, means rain."""
    return rank(word, "rain_mm") in (0, 1)


def plain_words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=(Mm|MM|In|Inches|Ft|Km|Min|Hours|Days)$)", " ", text)
    return re.findall(r"[^\W_]+", without_accents(spaced).casefold())


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    text = text.replace("\N{LATIN SMALL LETTER DOTLESS I}", "i")
    bare = (char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return unicodedata.normalize("NFC", "".join(bare))  # which joins Korean syllables again
