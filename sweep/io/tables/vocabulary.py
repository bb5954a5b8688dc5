"""The names that engineers give to columns, in English, German and Korean.

The patterns are for `name_key`, which leaves no spaces or capitals.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from sweep.io.tables.column import Column
from sweep.io.tables.headers import name_key
from sweep.io.tables.table import Table
from sweep.io.tables.unit_names import load_kind

_QUALIFIER = "(applied|plate|total|vertical|normal|bearing|contact|mean|average|avg)*"
_FURTHER = "(measured|test|drop|peak|actual|net|corrected|jack(?=load|force)|fwd)?"
_MOVEMENT = "(settlement|deflection|displacement|setzung|침하량?)"
_ANY_MOVEMENT = (
    "(settlements?|settl?|deflections?|defl|displacements?|movement|deformation|penetration"
    "|setzung(en)?|(platten)?einsenkung|verschiebung|verformung|침하량?|변위량?|처짐량?)"
)
_MEAN = "(mean|average|avg|ave|mittel(wert)?|mittlere|평균)"
_RUNNING = (
    "(cum(ul(ative|ated)?)?|acc(um(ulated)?)?|total|sum|gesamt|summe|kumuliert?e?|누적|누계|총|전)"
)
_STEP = "(incr?(ement(al|s)?)?|change(in|of)?|diff(eren(ce|z))?|zuwachs|zunahme|단계|증분|증가)"
_DIAL = "(dial|gauge|gage|lvdt|messuhr|sensor|transducer|wegaufnehmer|uhr|다이얼|게이지|변위계)"
_SIDE = "(left|right|front|back|rear|north|south|east|west|links|rechts|좌측?|우측?|[lr])"
NUMBERED = "(id|no|nr|number|name|ref|reference|#)?"

FORCE = f"{_QUALIFIER}(load|force)|last|kraft|(재하)?하중|f"
PRESSURE = f"{_QUALIFIER}(pressure|stress)|(normal)?spannung|druck|압력|응력|하중강도|[pq]|sigma0?"
OTHER_FORCE = f"{_FURTHER}(load|force)(applied|cell)?|belastung|(prüf|normal|druck)(last|kraft)"
OTHER_PRESSURE = f"{_FURTHER}(pressure|stress)|(boden|sohl|flächen)?pressung|재하(압력|응력)|접지압"
TOTAL_LOAD = f"{_RUNNING}(load|force|last|하중)|(load|force|last|하중){_RUNNING}"

SETTLEMENT = f"{_QUALIFIER}{_MOVEMENT}(mean|average|avg)?"
SYMBOL = "s|w|delta|uz"
GAUGE = rf"({_MOVEMENT}|dial|gauge|gage|lvdt|messuhr)+(reading|no|#)?(\d+|[a-d])?|(s|w|set|dg)\d"
MEAN_SETTLEMENT = f"{_MEAN}({_ANY_MOVEMENT}|{_DIAL}|s)|({_ANY_MOVEMENT}|{_DIAL}|s){_MEAN}|sm"
OTHER_SETTLEMENT = f"{_QUALIFIER}{_FURTHER}{_ANY_MOVEMENT}"
LONE_GAUGE = f"({_ANY_MOVEMENT}|{_DIAL}|reading|ablesung|읽음값?)+"
ONE_OF_GAUGES = (
    rf"{LONE_GAUGE}(no|nr|#)?([swg]?\d+|[a-h]|{_SIDE})(reading)?|{_SIDE}{LONE_GAUGE}|g\d"
)
TOTAL_SETTLEMENT = (
    f"{_RUNNING}{_MEAN}?({_ANY_MOVEMENT}|s)|({_ANY_MOVEMENT}|s){_RUNNING}|sigmas"
    "|cumul(ative|ated)|accumulated|누계"
)
STEP_SETTLEMENT = (
    f"({_STEP}|delta)s?({_ANY_MOVEMENT}|[sw])|({_ANY_MOVEMENT}|[sw])s?{_STEP}|increment"
)
RAW_DIAL = f".*({_DIAL}|reading|ablesung|읽음).*"

DIAMETER = "(plate)?(diameter|dia)|(platten)?durchmesser|(재하판)?(직경|지름)"
OTHER_DIAMETER = "plate(size|ø)?|diameterofplate|ø|lastplatte"
RADIUS = "(plate)?radius"
TEST = f"test{NUMBERED}|versuch|시험(번호)?"
LOCATION = f"(location|loca|station|site){NUMBERED}"
TIME = "(elapsed)?time(elapsed)?|elapsed|days?|t|zeit|tage?|(경과)?(시간|일수?)"
DATE = "(reading|survey|measurement)?date(time)?|timestamp|(mess)?datum|날짜|(측정|계측)?일[자시]?"
STATION = "station(ing|ierung)?|sta|chainage|ch|km|pointloc|측점"

LAYER_TOP = "(depth|layer)?(top|from)(depth|oflayer)?|depthtotop|oberkante|von|상단"
LAYER_BASE = (
    "(depth|layer)?(base|bottom|to)(depth|oflayer)?|depth(tobase|tobottom)?"
    "|unterkante|bis|tiefe|하단|심도"
)
STAGE_START = f"(start|begin|from)(date|day|time)?|beginn|von|시작일?|{DATE}|{TIME}"
STAGE_END = "(end|finish|to|until)(date|day|time)?|ende|bis|종료일?"
TOTAL_HEIGHT = f"{_RUNNING}(fill)?(height|höhe|성토고)|(fill)?(height|höhe|성토고){_RUNNING}"

# What a model's parameter or output may be called, besides its own name.
SYNONYMS = {
    "settlement": f"{SETTLEMENT}|{MEAN_SETTLEMENT}|{OTHER_SETTLEMENT}|{TOTAL_SETTLEMENT}|s|w",
    "diameter": f"{DIAMETER}|{OTHER_DIAMETER}",
    "radius": f"{RADIUS}|loadradius|radiusr|(재하판)?반경",
    "z": "depth|tiefe|심도|깊이",
    "x": "offset|distance|abstand|거리",
    "time": TIME,
    "height": "(fill|embankment)height|(damm)?höhe|(성토)?높이|성토고",
    "unit_weight": "(bulk|total)unitweight|gamma|wichte|단위중량",
    "pore_pressure": "(excess)?pore(water)?pressure|pwp|porenwasser(über)?druck|(과잉)?간극수압",
    "E_#": "(layer)?(youngs|young's|elastic)?(modulus|e?modul|탄성계수)e?",
    "h_#": "(layer|schicht)?(thickness|dicke|두께|층두께)h?",
    "nu_#": "(poissons?(ratio)?|poisson'sratio|querdehnzahl|포아송비)(nu)?",
}
SYNONYMS["u_z"] = SYNONYMS["surface_settlement"] = SYNONYMS["settlement"]

_LAST_SYMBOL = re.compile(r"(.*[^\W\d_]{2}|.*\d)[ ,_]+[fpqnswdyzut\u03b4\u03c3][ _]?[0mzv]?", re.I)
_BRACKETS = re.compile(r" ?[(\[][^()\[\]]*[)\]]")
_PARTS = re.compile(r" ?/ ?|(?<=[\uac00-\ud7a3]) (?=[A-Za-z])|(?<=[A-Za-z]) (?=[\uac00-\ud7a3])")


def called(table: Table, pattern: str, *, loosely: bool = False) -> list[Column]:
    """The columns whose names fit `pattern`. One with no values counts as absent."""
    named = (column for column in table.columns if is_called(column, pattern, loosely=loosely))
    return [column for column in named if not column.blanks().all()]


def is_called(column: Column, pattern: str, *, loosely: bool = True) -> bool:
    """`loosely` lets the name have a symbol after it, a second language, or a heading above."""
    keys = _spellings(column.name[:80], column.above[:80], column.alias[:80])
    return any(re.fullmatch(pattern, key[:60]) for key in (keys if loosely else keys[:1]))


def loads(table: Table, *, loosely: bool = False) -> dict[Column, str]:
    """The columns of loads, each a "force" or a "pressure".

    The unit decides between the two: "Load (kPa)" and "P (kN)" are both common.
    """
    patterns = {"force": FORCE, "pressure": PRESSURE}
    if loosely:
        patterns["force"] += f"|{OTHER_FORCE}|{TOTAL_LOAD}"
        patterns["pressure"] += f"|{OTHER_PRESSURE}"
    return {
        column: load_kind(column.unit) or kind
        for kind, pattern in patterns.items()
        for column in called(table, pattern, loosely=loosely)
    }


def synonyms(table: Table, name: str) -> list[Column]:
    """The columns that could be `name`, though they are called something else."""
    if name in ("load", "force", "pressure"):
        return [*loads(table, loosely=True)]
    stem, _, number = name.rpartition("_")
    if number.isdecimal() and (pattern := SYNONYMS.get(f"{stem}_#")):
        layer = f"(layer|schicht)?{number}층?"
        return called(table, f"({pattern}){layer}|{layer}({pattern})", loosely=True)
    return called(table, SYNONYMS[name], loosely=True) if name in SYNONYMS else []


def headers_of(columns: Iterable[Column]) -> list[str]:
    return [column.origin or column.header for column in columns]


@lru_cache(maxsize=4096)
def _spellings(name: str, above: str, alias: str) -> tuple[str, ...]:
    """The plain key first."""
    own, over = _forms(name), _forms(above) if above else []
    joined = [key for a in over for b in own for key in (a + b, b + a)]
    # Under "Load", a symbol or a translation says no more. "Increment" or "Left" does.
    symbol = len(name) == 1 and name.isalpha() and name != "\u0394"
    alone = over if symbol or (not name.isascii() and above.isascii()) else []
    return tuple(dict.fromkeys([*own, *joined, *alone, *_forms(alias)]))


def _forms(name: str) -> list[str]:
    texts = [name, re.sub(r"[()\[\],]", " ", name)]
    bare = _BRACKETS.sub("", name)
    if len(name) - len(bare) <= len(" (s0)"):
        texts.append(bare)
    # "Load / Last" is one name twice. "Load / Settlement" is a ratio, which its unit gives away.
    texts += _PARTS.split(name)
    texts += [
        match[1]
        for text in texts
        if (match := _LAST_SYMBOL.fullmatch(text)) and "\u0394" not in text
    ]
    return [name_key(text) for text in texts]
