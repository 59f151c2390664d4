"""Match column headings against known words, whatever the case, accents or spacing."""

import re
import unicodedata

_LETTERS = str.maketrans({"ø": "o", "Ø": "O", "æ": "ae", "ß": "ss"})
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")


def plain(text: str) -> str:
    """Strip the accents from text."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.translate(_LETTERS)) if not unicodedata.combining(c))


def words(heading: str) -> str:
    """Split a heading into lower-case words: `UTCTransactionStart` becomes `utc transaction start`."""
    return " ".join(_WORD.findall(plain(heading))).lower()


def squashed(heading: str) -> str:
    """Keep only a heading's letters and digits, in lower case: `Start_Date (UTC)` becomes `startdateutc`."""
    return "".join(c for c in plain(heading).casefold() if c.isalnum())


def says(heading: str, pattern: str) -> bool:
    """Whether the pattern is in the heading, read with or without its spaces. `\\b` keeps a short word whole."""
    return bool(re.search(pattern, words(heading)) or re.search(pattern, squashed(heading)))


PLUG_IN = r"plug(ged)?in|(?<!dis)connect|arriv|ankunft|tilkobl|eingesteckt|\b(connexion|branchement)"
PLUG_OUT = r"plug(ged)?out|unplug|disconnect|depart|abfahrt|frakobl|ausgesteckt|\b(deconnexion|debranchement)"
START = (
    r"start|begin|anfang|debut|demarr|inicio|inizio|alku|\b(from|von|fra|fran|van|ab)\b|(valid|date|time)from"
    r"|^d[eu](date|heure)$"
)
END = (
    r"\bend|end(e|ed|ing)?(date|time|utc|local|at)*$|stop|finish|slut|eind|loppu"
    r"|\b(to|until|bis|til|till|tot|fin|fine)\b|(valid|date|time)to$|\barret|^au?(date|heure)$"
)
TIME = r"time|date|datum|dato|zeit|stamp|period|interval|hour|heure|fecha|\b(mtu|tid|tijd|ts|utc|day|epoch|unix)\b"
DURATION = r"duration|dauer|duree|varighet|duur|(connect(ed|ion)|plug(ged)?in|park(ing|ed)?|dwell|session|total)time"
ENERGY = r"energ|kwh|\bwh\b|watthour|consum|consomm|verbrauch|verbruik|forbruk|forbrug|lademenge"
POWER = r"power|leistung|puissance|vermogen|effekt|kw$"
PRICE = r"price|preis|pris(?!e)|prijs|prix|precio|prezzo|hinta|tarif|cost|dollars|spot|\b(rate|rrp|lmp|lbmp|vat)\b"
UNIT = r"(units?|einheit|eenheid|enhe[td]|unite|unidade?|unita|uom)(of ?measure(ment)?)?"
DATE_PATTERN = r"(dd|tt|jj)mm|mmdd"
KNOWN = "|".join(
    [
        DATE_PATTERN,
        PLUG_IN,
        PLUG_OUT,
        START,
        END,
        TIME,
        ENERGY,
        POWER,
        PRICE,
        r"val(ue|eur|or)|\bwert|load|demand|mwh?\b",
    ]
)
