"""Recognise units, as headings, cells and options spell them."""

import re
from dataclasses import dataclass

from app.importers.headings import PRICE, plain, says

_PREFIXES = {"": 0.001, "k": 1.0, "m": 1000.0, "g": 1_000_000.0}
_CYRILLIC = [("квт", "kw"), ("мвт", "mw"), (r"\bвт", "w"), (r"(?<=w)\W?(?:ч|год)", "h")]
_SPELLED = [
    *_CYRILLIC,
    (r"(?<![a-z])([kmg])[ _.-](?=wh?(?![a-z]))", r"\1"),  # `K Wh`, from tools that split camel case
    (r"kilo[ _-]?watts?", " kw"),
    (r"mega[ _-]?watts?", " mw"),
    (r"giga[ _-]?watts?", " gw"),
    (r"watts?(?![a-gi-z])", " w"),
    (r"w[ _-]?(?:hours?|stunden?)|(?<=[kmg])w[ .·-]h\b", "wh"),
    (r"(?<=energy)w|(?<=power)w", " w"),
    (r"wh ?/ ?h(?![a-z])", "w"),
]
_UNIT = re.compile(r"([kmg])w(h)|(?:([kmg])|(?<![a-z]))w(h)?(?![a-z/])")
_HUNDREDTHS = re.compile(
    r"(?<!per)(?<!re)cents?(?![a-z])|pence|(?<![a-z])(?:cts?|ore|snt|c€)(?![a-z])"
    r"|(?:¢|(?<![a-z])[cp]) ?(?:[/_)\]]|per|$)"
)
_WHOLE_MONEY_PER = re.compile(r"(?:(?<![ct])[€$£]|eur|usd|gbp) ?(?:/|per)")
_MONEY = re.compile(
    r"[€$£¥¢円₩₹]|(?<![a-z])(?:euros?|eur|usd|gbp|aud|nzd|cad|chf|[dn][ko]k|sek|kr|pln|czk|jpy|huf)(?![a-z])"
)
_HARD_MONEY = r"\b(eur|euros?|usd|gbp|aud|nzd|cad|chf|dollars?)\b"
_DURATIONS = {
    r"\b(s|secs?|seconds?|sekunden)\b": 1.0,
    r"\b(m|mins?|minutes?|minuten)\b": 60.0,
    r"\b(h|hrs?|hours?|stunden|timer)\b": 3600.0,
    r"\b(d|days?)\b": 86_400.0,
}


@dataclass(frozen=True)
class Unit:
    name: str
    kilo: float  # how many kW, or kWh, one of it is
    is_energy: bool


def unit_in(text: str) -> Unit | None:
    """Find the last unit of power or energy in the text."""
    text = _lowered(text)
    for pattern, short in _SPELLED:
        text = re.sub(pattern, short, text)
    found = _UNIT.findall(text)
    if not found:
        return None
    prefix, hours = found[-1][0] or found[-1][2], found[-1][1] or found[-1][3]
    return Unit(f"{prefix if prefix == 'k' else prefix.upper()}W{hours}", _PREFIXES[prefix], bool(hours))


def in_hundredths(text: str) -> bool:
    """Whether a price is in cents, pence or øre."""
    text = _lowered(text)
    return bool(_HUNDREDTHS.search(text)) and not _WHOLE_MONEY_PER.search(text)  # CT is also Connecticut


def is_price(heading: str) -> bool:
    per_energy = in_hundredths(heading) and bool(re.search(r"(/|per) ?[km]wh", heading.lower()))
    return says(heading, PRICE) or bool(_MONEY.search(_lowered(heading))) or per_energy


def is_rate(heading: str) -> bool:
    """Whether a heading is of something for each unit of energy, such as `CO2/kWh`."""
    return bool(re.search(r"(/|\b(per|pro|par|je)) ?[km]wh", _lowered(heading)))


def is_dear_currency(heading: str) -> bool:
    """Whether the heading names a currency in which a kWh costs less than one."""
    return says(heading, _HARD_MONEY) or any(sign in heading for sign in "€$£")


def is_only_a_unit(text: str) -> bool:
    """Whether the text beside a number leaves it a quantity: `kWh`, `€`, `p/kWh`."""
    rest = _HUNDREDTHS.sub("", _MONEY.sub("", _lowered(text)))
    return bool(re.fullmatch(r"[ /]*(?:per )?(?:[kmg]?wh?)?", rest))


def seconds_in(text: str) -> float | None:
    """Return the length in seconds of the unit of time that the text names."""
    return next((seconds for pattern, seconds in _DURATIONS.items() if says(text, pattern)), None)


def _lowered(text: str) -> str:
    # Parts `energyWh` and `PriceEUR`, but not `kWh`.
    return re.sub(r"(?<=[a-z])(?<!k)(?=[A-Z])|(?<=[kMG]W)(?=[A-GI-Z][a-z])", " ", plain(text)).lower()
