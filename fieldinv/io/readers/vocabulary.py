"""The usual headings of an FWD table in English, Spanish, Portuguese, French and German.

A word that is known here spares a question. One that is not known must never decide a verdict.
Each pattern is matched in full against `essence` of a heading: lower case, without accents or unit.
"""

import re
from functools import lru_cache

from fieldinv.model.record import DropKind

_SMALL_WORDS = re.compile(r"\b(?:of|the|at|d[aeou]s?|del|l[aeo]|el|der|des|[dl](?= [a-z]{3})) ")
_NUMBER = r"(?:id|code|no|nr|n|num|number|numero|nummer|name|nombre|nome|nom)"
_UNIT = r"units?(?: measure)?|uom|unidad(?:es?)?|unites?|einheit"


def _numbered(words: str) -> str:
    """As in "station", "station no", "no station" and "Stationsnummer"."""
    return rf"(?:{_NUMBER} )?(?:{words})(?:s? ?{_NUMBER})?"


def _temperature(words: str) -> str:
    degrees = r"(?:t|temp|temperatur[ae]?)"
    return rf"(?:measured )?(?:{degrees} ?(?:{words})|(?:{words})(?:[sn]? ?{degrees})?)"


TIME = r"t|(elapsed |relative |sample )?time( ?stamp)?|temps|zeit|tiempo|tempo|tijd|tid"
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
_READING_AT = r"(?: (?:at |a |em |en |bei |r |x )?(?P<offset>-?\d+(?:\.\d+)?))?(?: (?P<unit>mm|cm|m|in|ft))?"
SENSOR_HEADING = re.compile(
    rf"(?P<family>(?:[a-z]+ ){{0,2}}?(?:{SENSOR}))(?: d| at| a| sensor)? (?P<number>-?\d+(?:\.\d+)?)"
    rf"{_READING_AT}(?: (?:peak|max|raw|centre|center|measured))?"
)
ONLY_SENSOR = (
    r"(?:(?:peak|max|centre|center|central|plate) )?"
    r"(?:s|d|w|def|umax|smax|defl|deflection|deflexion|deflexao|einsenkung|setzung|settlement)"
    r"(?: (?:max|maxim[ao]|maximale|centrale?))?"
)
BESIDE_A_SENSOR = r"peak|max|raw|measured|[fhl]wd|vertical|surface|pico|lectura|valor|drop|test"
NOT_AS_MEASURED = (
    r"norm\w*|corr\w*|adj\w*|calc\w*|fit\w*|model\w*|pred\w*|mean|avg|thick\w*|layer|offset|gain"
)
"""Words that show a numbered column to be something other than a sensor's own reading."""
READINGS = (
    r"defle[cx]\w*|defl|readings?|leituras?|lecturas?|lectures?|einsenkung\w*|durchbiegung\w*|setzung\w*|"
    r"messwerte?|values?|valores|valeurs"
)
"""How a title speaks of the sensors' numbers."""
AS_MEASURED = r"\b(?:(?:not|non|no|un|nao|nicht) ?norm\w+|as measured)\b"
IN_A_TITLE = (
    r"all|are|is|was|were|have|has|been|and|an|the|to|of|for|on|[xmt]|auf|en|em|de|une?|una|uma|sind|sont|data|results?|"
    r"loads|standard|reference|plate|diameter|radius|pressure|units?|note|surveys?|tests|testing|"
    r"falling|heavy|weight|deflectometer|asphalt|concrete|base|subgrade|pavement|road|lane|runway|taxiway"
)
"""Words that leave no doubt of what a title says. Any other may."""
NORMALISED = (
    r"(?<!not )(?<!non )(?<!no )(?<!un )(?<!nao )(?<!nicht )\b(?:norm|normali[sz](?:ed|ad[ao]s?|ee?s?)|"
    r"normierte?n?|ramenee?s?|(?<=ions )corrected|"
    r"(?:corr[ei]\w+|adjusted|scaled|standardi[sz]ed) (?:to|a|para|defl\w+|readings))\b"
)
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
        r"distance(?: (?:from|along) [a-z ]+)?|from|dist|distancia|position|posicion|posicao|entfernung",
    ),
    "road": (
        _numbered("road|route|highway|street|runway|link|carretera|ruta|via|rodovia|estrada|strasse|strecke"),
        _numbered("site|section|tramo|trecho|troncon|abschnitt|sitio|obra|chantier|baustelle"),
    ),
    "lot": (_numbered("lot|lote|los|baulos"),),
    "lane": (_numbered("(?:test |survey |traffic )?lane|ln|carril|faixa|voie|fahrstreifen|(?:fahr)?spur"),),
    "direction": (
        r"(?:travel |traffic |survey |test )?(?:direction|direc|dir)(?: travel| code)?|"
        r"bound|sentido|direccion|direcao|sens|"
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
        r"(?:test |survey )?date(?: ?time| tested| test| essai| mesure| heure)?|time ?stamp|taken|taken at|"
        r"(?:mess|pruf)?datum|(?:fecha|data)(?: (?:ensayo|ensaio|hora|y hora|e hora|medicion))?",
    ),
    "time": (r"(?:test )?time(?: day)?|hora(?: ensayo| ensaio)?|heure|uhrzeit|zeit",),
    "latitude": (r"(?:\w+ )?(?:lat|latitude?|breite|breitengrad)(?: deg\w*)?(?: [ns]| north| south)?",),
    "longitude": (r"(?:\w+ )?(?:lon|long|lng|longitude?|langengrad)(?: deg\w*)?(?: [ewo]| east| west)?",),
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
    "plate_radius": (r"(?:(?:load(?:ing)? )?plate |load )?radius|(?:rad?io|rayon) pla\w+|plattenradius",),
    "plate_diameter": (r"(?:load )?plate diam(?:eter)?|diametr[oe] pla\w+|plattendurchmesser",),
    "offsets": (OFFSETS, r"r|x|radial|(?:radius|distance|dist|position)(?: from \w+)?"),
    "sensor_number": (_numbered("sensor|geophone?|geofon[eo]|geo|capteur|channel"),),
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
    r"(?:sub ?)?totals?|totale?s|summe|gesamt|mean|averages?|avg|promedio|moyenne|mittelwerte?|durchschnitt|"
    r"m(?:in|ax)im(?:um|[ao])|std|st\w* ?(?:dev|abw)\w*|"
    r"desv\w*(?: estandar| tipica| padrao)?|ecart type|varian[cz]\w*|coef\w* var\w*|"
    r"variationskoeffizient|per[cz]entile?|centile|qua[nr]tile?|pctl|c\w*aracteristi\w+|representative|"
    r"design value|standard error|spec\w* (?:limit|value)"
)
_ABBREVIATED = (
    r"(?:(?:min|max)i?(?: value| deflection)?|s ?d|sigma|cov|cv)(?: pc)?|[\d.]+(?: th)? pc(?: ile)?"
)
_ALSO_A_PLACE = r"suma?|soma|somme|count|anzahl|ave|medi[ao]|moy|mittel|mw|median[ae]?|range|spec|target"

# What a cell or its heading says of whether a row counts. "Fail" and "void" may speak of the pavement.
YES = r"1|y|yes|true|x|ja|wahr|oui|vrai|si|sim|verdade(?:ro|iro)|\u2713"
NO = r"0|n|no|false|nein|falsch|non|faux|nao|falso"
COUNTS = r"(?:is )?(?:ok|good|valid[eoa]?|used?|included?|keep|accept(?:ed|ee?)?|ace[ip]t\w+|gultig|pass)"
DISOWNED = (
    r"(?:(?:drop|test) )?(?:reject(?:ed)?|voided|invalid[eoa]?|not valid|discard(?:ed)?|exclude[d]?|ignored?|"
    r"omit(?:ted)?|skip(?:ped)?|"
    r"deleted?|cancel+ed|(?:do not|don t|not) used?|ungultig|verworfen|rejetee?|annulee?|no usar|nao usar|"
    r"(?:rechaz|rejeit|anul|descart)ad[oa])(?: drop| test)?"
)
JUDGES = r"(?!.*\b(?:drop|test)\b).*(?:reje|rechaz|accept|ace[ip]t|\b(?:pass|ok|good|bad)\b).*"
"""Words that may be a verdict on the road, and not on the drop."""
SEATING = r"seat(?:ing)?(?: drop| load)?|pre ?load|asentamiento|assentamento|vorbelastung|mise en place"
SUSPECT = (
    rf"\b(?:{DISOWNED}|{SEATING}|void(?! under| below| beneath)|bad (?:drop|data|read\w+|test)|suspect|"
    rf"doubtful|error|faulty|re ?do|re ?test\w*|repeat\w*|trial|dummy|disregard|omit\w*|outlier|"
    rf"not .*used?|abort\w*|wrong|^bad$|(?:at|to) \d+ (?:kn|kpa|lbf)|{NORMALISED})\b"
)
FLAGS = r".*\b(?:status|state|flags?|qc|qa|quality|check|validity|errors?|estado|statut|etat|situacao)\b.*"
DESCRIBES = (
    r".*\b(?:operat\w+|crew|driver|tester|by|name|weather|season|surfac\w+|pave\w+|material|soil|mix|base|"
    r"subgrade|structure|layer|type|class|lot|device|machine|condition|equipment|client|job|project|county|"
    r"district|distress|crack\w*|rut\w*|patch\w*|cut|fill|units?)\b.*"
)
"""The headings of words that describe a station, and are no flags."""
NO_VALUE = frozenset(re.split(",", ",-,--,---,\N{EN DASH},\N{EM DASH},n/a,na,nan,null,none,#n/a,n0,*"))
"""What is typed in a cell that has no reading, in lower case."""


@lru_cache(4096)
def essence(name: str) -> str:
    """A heading's name without the small words that join the others: "temp do ar" is "temp ar"."""
    return _SMALL_WORDS.sub("", name)


def means(name: str, *meanings: str) -> bool:
    return any(re.fullmatch(pattern, essence(name)) for each in meanings for pattern in MEANINGS[each])


def is_yes(cell: str) -> bool:
    return bool(re.fullmatch(YES, cell.lower()))


def drop_kind(words: str) -> DropKind:
    """From a cell's plain words; empty if they name none."""
    return next((kind for kind, pattern in DROP_KINDS.items() if re.fullmatch(pattern, essence(words))), "")


def is_summary(label: str, usual: str) -> bool:
    """Whether a label is a statistic's. Unless the `usual` one is numbered, "Total Garage" may be a place."""
    patterns = [rf"(?:(?:overall|section|all|\d+ th) )?(?:{_STATISTIC})(?: values?| all\b.*)?", _ABBREVIATED]
    if "0" in usual:
        patterns += [rf"(?:\S+ ){{0,3}}(?:{_STATISTIC})(?: \S+){{0,5}}(?<! street)(?<! road)", _ALSO_A_PLACE]
        patterns += [r"(?:\w+ )?limit"]
    if not re.search(r"[^\W\d]", usual):
        patterns += ["[pq] (?:50|8[05]|87.5|9[058])"]
    return any(re.fullmatch(pattern, essence(label)) for pattern in patterns)
