"""What the name of a column or an array says: an entry of a matrix, a part of one, or the time."""

import re
from typing import NamedTuple

# In lower case.
TIME_NAMES = frozenset(
    {"t", "time", "times", "timestamp", "timestamps", "date", "dates", "datetime"}
    | {"f", "freq", "freqs", "frequency", "frequencies", "omega"}
)
_LONGEST = 80
_FULL_WIDTH = str.maketrans("（）［］", "()[]")
# a12, a_12, a1_2, a_1_2, a.1.2, a(1,2), a[1][2], and Trc1_S12 from network analysers
_ENTRY = (
    r"(?:trc\d+_)?(?P<matrix>[^\W\d_]+(?:_[^\W\d_]+)*)[_.]?"
    r"(?P<place>\d\d|\d{1,6}[_.,]\d{1,6}|[(\[] ?\d{1,6}(?: ?[,;] ?|\]\[)\d{1,6} ?[)\]])"
)
_PARTS = {
    **dict.fromkeys(("re", "real"), "real"),
    **dict.fromkeys(("im", "imag", "imaginary"), "imaginary"),
    **dict.fromkeys(("mag", "magnitude", "abs", "amp", "amplitude", "linmag"), "magnitude"),
    **dict.fromkeys(("db", "db20", "logmag"), "decibels"),
    **dict.fromkeys(("deg", "rad", "ang", "cang", "angle", "arg", "phase"), "angle"),
}
SUFFIXES = {part: f"_{word}" for word, part in reversed(_PARTS.items())}
_WORDS = "|".join(sorted(_PARTS, key=len, reverse=True))
_PART = rf"(?P<part>(?:{_WORDS})(?:[_ ](?:deg|rad|db))?)"
_UNIT = r"(?: ?[(\[](?P<unit>[^()\[\]]*)[)\]])?"
# re(a12), im_a12, ang_deg(S(1,2)); a12_re, a12 (imag), S12 Phase; a12. Any may end in a unit.
_FORMS = [
    re.compile(form + _UNIT, re.I)
    for form in (
        rf"{_PART}(?:[_ .:]|(?P<open>\()){_ENTRY}(?(open)\))",
        rf"{_ENTRY}[_ .:]?(?P<open>[(\[])?{_PART}(?(open)[)\]])",
        rf"(?P<part>){_ENTRY}",
    )
]
_DECIBELS = re.compile(r"(?<![a-z])db(?:[mwvic]|[uµm]v|fs|20)?(?![a-z])", re.I)
_TIME = re.compile(rf"({'|'.join(sorted(TIME_NAMES))})(?:[_ ./(\[]+(.*?)[)\].]*)?")
_TIME_UNIT = re.compile(
    r"(?:in )?(?:[mµμunpf]?s(?:ecs?)?|(?:milli|micro|nano)?seconds?|min(?:ute)?s?|h|hrs?|hours?"
    r"|d|days?|y|yrs?|years?|utc|[kmgt]?hz|rad(?:/|_|_per_)s(?:ec)?|1/s|rpm|)"
)


class Entry(NamedTuple):
    matrix: str
    row: int
    column: int
    part: str
    """A value of `_PARTS`, or nothing for the whole entry."""
    unit: str


def entry(name: str, unit: str = "") -> Entry | None:
    """`unit` is from a row of units, and counts if the name has none."""
    if len(name) > _LONGEST:
        return None
    name = name.translate(_FULL_WIDTH)
    for form in _FORMS:
        if match := form.fullmatch(name):
            place = match["place"]
            row, column = map(int, place if place.isdigit() else re.findall(r"\d+", place))
            part, unit = _part_and_unit(match["part"].lower(), match["unit"] or unit)
            return Entry(match["matrix"].lower(), row, column, part, unit)
    return None


def _part_and_unit(words: str, unit: str) -> tuple[str, str]:
    part = _PARTS.get(re.split("[_ ]", words)[0], "")
    if part in ("", "magnitude") and in_decibels(f"{words} {unit}"):
        return "decibels", ""
    if part == "angle" or (not part and angle_unit(unit)):
        return "angle", angle_unit(words) or angle_unit(unit)
    return part, unit.strip()


def angle_unit(text: str) -> str:
    match = re.fullmatch(r"(?:\w+[_ ])?(deg|°|rad)(?:rees?|ians?)?", text.strip().lower())
    return "" if match is None else "rad" if match[1] == "rad" else "deg"


def unit(name: str) -> str:
    """What the brackets at the end of any name hold, unless that is an index."""
    return match[1].strip() if (match := re.search(r"[(\[]([^\d(\[][^(\[]*)[)\]]$", name)) else ""


def in_decibels(text: str) -> bool:
    return _DECIBELS.search(text) is not None


def time_rank(name: str, unit: str = "", first: bool = False) -> int:
    """2 for a name of the time, 1 for one like time_of_run, 0 for others such as F_x or T (K)."""
    match = _TIME.fullmatch(name.lower()) if len(name) <= _LONGEST else None
    if match is None or entry(name):
        return 0
    if _TIME_UNIT.fullmatch((match[2] or (unit.lower() if len(match[1]) == 1 else "")).strip()):
        return 2
    # In lower case, as in t (a.u.) or a first column t_rel, it is still more likely the time.
    letter = re.match(r"[tf](?: ?[(\[]|$)", name) or (first and re.match(r"[tf][_ /]\w\w", name))
    return int(len(match[1]) > 1 or bool(letter))


def is_unnamed(name: str) -> bool:
    """As pandas and R leave the column of row labels."""
    return name.lower() in ("", "unnamed: 0")
