"""The usual headings of an FWD table in English, Spanish, Portuguese, French and German.

Each pattern is matched in full against `essence` of a heading: lower case, without accents or unit.
"""

import re
from functools import lru_cache

from fieldinv.model.record import DropKind

_SMALL_WORDS = re.compile(r"\b(?:of|the|at|d[aeou]s?|del|l[aeo]|el|der|des|[dl](?= [a-z]{3})) ")
_NUMBER = r"(?:id|no|nr|n|num|number|numero|nummer|name|nombre|nome|nom)"
_UNIT = r"units?(?: measure)?|uom|unidad(?:es?)?|unites?|einheit"


def _numbered(words: str) -> str:
    """As in "station", "station no", "no station" and "Stationsnummer"."""
    return rf"(?:{_NUMBER} )?(?:{words})(?:s? ?{_NUMBER})?"


def _temperature(words: str) -> str:
    degrees = r"(?:t|temp|temperatur[ae]?)"
    return rf"(?:measured )?(?:{degrees} ?(?:{words})|(?:{words})(?:[sn]? ?{degrees})?)"


FORCE = r"load|force|kraft|\w*last|belastung|stosskraft|charge|carga|fuerza|forca|effort|fmax|f|p|q"
PRESSURE = r"pressure|press|stress|\w*druck|\w*spannung|pression|presion|pressao|contrainte|tensao|tension"
MEASURED = (
    r"actual|measured|meas|real|reelle|medid[ao]|mesuree?|gemessene?r?|ist|recorded|achieved|efetiva|efectiva"
)
TARGET = (
    r"target|requested|level|setting|nominale?|nom|desired|set|setpoint|planned|design|reference|ref|standard|normali[sz]ed|norm|"
    r"objetivo|teorica|theorique|alvo|padrao|prevista|referencia|cible|consigne|visee|soll\w*|nenn\w*|ziel\w*"
)
BESIDE_A_LOAD = (
    r"peak|max|maximum|maxim[ao]|maximale|drop|impact|impacto|applied|aplicada|appliquee|cell|plate|contact|"
    r"test|fwd|lwd|hwd|pico|placa|plaque|ensaio|ensayo|essai|platte|1"
)

SENSOR = (
    r"d|df|dfl|def|defl|deflections?|deflexion(?:es|s)?|deflexao|deflexoes|disp|displacement|w|u|y|z|geo|g|s|"
    r"geophone?|geofon[eo]|sensor|capteur|ch|channel|v|vel|velocity|a|acc|accel|acceleration|"
    r"einsenkung|durchbiegung|setzung|verformung|lectura|leitura"
)
ONLY_SENSOR = (
    r"(?:(?:peak|max|centre|center|central|plate) )?"
    r"(?:s|d|umax|smax|defl|deflection|deflexion|deflexao|einsenkung|setzung|settlement)"
    r"(?: (?:max|maxim[ao]|maximale|centrale?))?"
)
NOT_AS_MEASURED = (
    r"norm\w*|corr\w*|adj\w*|calc\w*|fit\w*|model\w*|pred\w*|mean|avg|thick\w*|layer|offset|gain"
)
"""Words that show a numbered column to be something other than a sensor's own reading."""
READINGS = (
    r"defle[cx]\w*|defl|readings?|leituras?|lecturas?|lectures?|einsenkung\w*|durchbiegung\w*|setzung\w*|"
    r"messwerte?|values?|valores|valeurs"
)
"""How a title speaks of the sensors' numbers."""
NORMALISED = r"norm|normali[sz](?:ed|ad[ao]s?|ee?s?)|normierte?n?|ramenee?s?"
"""Words that say deflections were scaled to one load."""
LOADED = r"(?:\w+ )?(?:loaded|cargad[ao]|carregad[ao]|chargee?|belastet)(?: \w+)?"
UNLOADED = r"(?:\w+ )?(?:un ?loaded|descargad[ao]|descarregad[ao]|non chargee?|unbelastet)(?: \w+)?"
OFFSETS = r"(?:(?:sensor|geophone|radial) )?(?:offsets?|spacings?|distancias|abstande?|sensorabstande?)|" + (
    r"(?:sensor|geophone|radial) (?:distances?|positions?)"
)

MEANINGS: dict[str, tuple[str, ...]] = {
    "station": (
        _numbered("station|sta|stn|estacion|estacao|estaca|messstation"),
        _numbered("(?:test )?point|punto|ponto|(?:mess|pruf)?punkt|messstelle|joint|junta|fuge|slab"),
        _numbered("(?:test )?location|ubicacion|emplacement"),
    ),
    "chainage": (
        r"(?:start |test )?chainage(?: [a-z]+){0,3}|ch|chn|chge|"
        r"chain|dmi|mile ?(?:post|point|age)|mp|point loc|pk|pr|kp|km|abscis+[ae]|"
        r"progresiva|progressiva|cadenamiento|kilometr\w+|quilometr\w+|chainement|stationierung|"
        r"point kilometrique|punto kilometrico|m|metros|met(?:re|er)s?|ft|feet|miles",
        r"distance(?: (?:from|along) [a-z ]+)?|dist|distancia|position|posicion|posicao|entfernung",
    ),
    "road": (
        _numbered("road|route|highway|street|runway|link|carretera|ruta|via|rodovia|estrada|strasse|strecke"),
        _numbered("site|section|tramo|trecho|troncon|abschnitt|sitio|obra|chantier|baustelle"),
    ),
    "lane": (_numbered("(?:test )?lane|carril|faixa|voie|fahrstreifen|(?:fahr)?spur"),),
    "direction": (
        r"(?:travel |traffic )?(?:direction|dir)(?: travel)?|bound|sentido|direccion|direcao|sens|"
        r"(?:fahrt)?richtung|carriageway|cway|calzada|pista|chaussee|fahrbahn",
    ),
    "side": (
        r"(?:road )?side|l r|lhs rhs|left right|lado|margen|bordo|cote|seite|"
        r"(?:lateral |transverse )?offset(?: from)?(?: cl| c l| cent(?:re|er) ?line| edge| kerb| curb)?",
    ),
    "wheel_path": (
        r"wheel ?(?:path|track)|wp|path|track|rodada|huella|trilha(?: roda)?|bande roulement|"
        r"r(?:ad|oll)spur|(?:lateral |transverse )?position|posicion|posicao",
    ),
    "drop": (_numbered("drop|impact|blow|golpe|caida|queda|impacto|chute|stoss|schlag"),),
    "drop_kind": (
        r"(?:(?:drop|test|slab|plate) )?(?:kind|type|position|location)(?: drop| test| on slab)?",
        "posicion|posicao|lage",
    ),
    "date": (
        r"(?:test )?date(?: ?time| tested| test| essai| mesure| heure)?|time ?stamp|taken|taken at|"
        r"(?:mess|pruf)?datum|(?:fecha|data)(?: (?:ensayo|ensaio|hora|y hora|e hora|medicion))?",
    ),
    "time": (r"(?:test )?time(?: day)?|hora(?: ensayo| ensaio)?|heure|uhrzeit|zeit",),
    "latitude": (r"(?:gps )?(?:lat|latitude?|breite|breitengrad)",),
    "longitude": (r"(?:gps )?(?:lon|long|lng|longitude?|langengrad)",),
    "air_temperature": (_temperature("air|ambient|ambiente|aire|ar|luft"),),
    "surface_temperature": (
        _temperature(
            "surface|surf|sur|sup|pavement|pvmt(?: surf)?|pave|pav|ir|superficie|superficial|pavimento|pista|"
            "chaussee|oberflache|fahrbahn|belag"
        ),
    ),
    "asphalt_temperature": (_temperature("asphalt|ac|mid depth|man|manual|asfalto|mezcla|enrobes?"),),
    "note": (
        r"notes?|comments?|remarks?|obs|observ\w+|notas?|comentarios?|commentaires?|remarques?|"
        r"bemerkung(?:en)?|kommentar|anmerkung(?:en)?",
    ),
    "plate_radius": (
        r"(?:(?:load |loading )?plate |load )?radius|(?:radio|raio|rayon) pla\w+|plattenradius",
    ),
    "plate_diameter": (r"(?:load )?plate diam(?:eter)?|diametr[oe] pla\w+|plattendurchmesser",),
    "offsets": (OFFSETS,),
    "unit": (rf"(?:(?:{SENSOR}|motion) )?(?:{_UNIT})|(?:{_UNIT}) (?:{SENSOR})",),
    "load_unit": (rf"(?:{FORCE}|{PRESSURE}) (?:{_UNIT})|(?:{_UNIT}) (?:{FORCE}|{PRESSURE})",),
    "grid": (r"eastings?|northings?|este|norte|rechtswert|hochwert|(?:utm |coord )?[xy]|utm [en]",),
    "simulated": (r"simulated",),
}
"""For each thing that a column may hold, its headings, the surest first."""

DROP_KINDS: dict[DropKind, str] = {
    "corner": r".*\b(?:corner|esquina|canto|coin|\w*ecke)\b.*",
    "joint": r"(?:(?:transverse|longitudinal) )?(?:joint|junta|\w*fuge|approach|leave|lte)(?: [a-z]+)?",
    "mid-slab": r"(?:slab )?(?:mid|middle|cent(?:re|er|ro)|interior|milieu|\w*mitte)"
    r"(?: ?(?:slab|panel|losa|placa|dalle))?",
}
"""What the cells of a column say of where on a slab the plate stood."""

_STATISTIC = (
    r"(?:sub ?)?totals?|totale?s|sum|summe|suma|soma|somme|gesamt|count|anzahl|mean|average|averages|avg|ave|"
    r"media|medio|promedio|moyenne|moy|mittel|mittelwerte?|durchschnitt|mw|median|mediana|mediane|"
    r"min|minimum|minim[ao]|mini|max|maximum|maxim[ao]|maxi|range|sd|s d|std|st\w* ?(?:dev|abw)\w*|sigma|"
    r"desv\w*(?: (?:estandar|est|tipica|padrao|pad))?|ecart type|variance|varianz\w*|variancia|cov|cv|"
    r"coef\w* var\w*|variationskoeffizient|percentile?|perzentil|centile|quantile?|quartile?|"
    r"pctl|[\d.]+ ile|variation|standard error|design value|characteristic|"
    r"caracteristic[ao]|caracteristique|representative"
)
_BESIDE_A_STATISTIC = (
    r"[-\d.]+|th|st|nd|rd|e|eme|x|for|all|grand|overall|upper|lower|"
    r"generale?|geral|section|lane|station|road|site|values?|"
    r"valor|valeur|wert|deflection|deflexion|deflexao|tramo|trecho|abschnitt|[nsew]b|[a-z]"
)
_SUMMARY = re.compile(
    rf"(?:(?:{_BESIDE_A_STATISTIC}) )*(?:{_STATISTIC})(?: (?:{_STATISTIC}|{_BESIDE_A_STATISTIC}))*"
)
_LIKE_A_STATION = re.compile(r"(?:sd|cv|mw|ave|min|max|std) -?[\d.]+(?: [a-z])?|[\d.]+ (?:\w+ )?ave")
NO_VALUE = frozenset(
    [
        "",
        "-",
        "--",
        "---",
        "\N{EN DASH}",
        "\N{EM DASH}",
        "n/a",
        "na",
        "nan",
        "null",
        "none",
        "#n/a",
        "n0",
        "*",
    ]
)
"""What is typed in a cell that has no reading, in lower case."""


@lru_cache(4096)
def essence(name: str) -> str:
    """A heading's name without the small words that join the others: "temp do ar" is "temp ar"."""
    return _SMALL_WORDS.sub("", name)


def means(name: str, *meanings: str) -> bool:
    return any(re.fullmatch(pattern, essence(name)) for each in meanings for pattern in MEANINGS[each])


def drop_kind(words: str) -> DropKind:
    """From a cell's plain words; empty if they name none."""
    return next((kind for kind, pattern in DROP_KINDS.items() if re.fullmatch(pattern, essence(words))), "")


def is_summary(name: str) -> bool:
    """Whether a row's label is that of a statistic, such as "85th percentile" or "Mittelwert"."""
    words = essence(name)
    return words.count(" ") < 6 and bool(_SUMMARY.fullmatch(words)) and not _LIKE_A_STATION.fullmatch(words)
