import pytest

from fieldinv._base import units


@pytest.mark.parametrize(
    ("written", "dimension", "si"),
    [
        ("150 mm", "length", 0.15),
        ("0,15m", "length", 0.15),
        ("1 mil", "length", 25.4e-6),
        ("3 \N{MICRO SIGN}m", "length", 3e-6),
        ("3 MICRONS", "length", 3e-6),
        ("1 ksi", "pressure", 6.894757e6),
        ("2e2 mpa", "pressure", 2e8),
        ("9000 lbf", "force", 40034.0),
        ("9,000 lbf", "force", 40034.0),
        ('12"', "length", 0.3048),
        ("140 pcf", "density", 2242.585),
        ("1800 kg/m\N{SUPERSCRIPT THREE}", "density", 1800),
        ("68 °F", "temperature", 20),
        ("95 %", "number", 0.95),
        (0.35, "number", 0.35),
    ],
)
def test_quantities_are_read_as_si(written, dimension, si):
    assert units.parse(written, dimension) == pytest.approx(si, rel=1e-6)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (150, "a unit of length"),
        ("150", "a unit of length"),
        ("150 MPa", "unit of length"),
        ("1,500 mm", "comma"),
        ("1e999 m", "finite"),
        (True, "got True"),
    ],
)
def test_a_doubtful_quantity_is_refused(written, cause):
    with pytest.raises(ValueError, match=cause):
        units.parse(written, "length")


@pytest.mark.parametrize("system", ["metric", "us"])
@pytest.mark.parametrize("kind", units.KINDS)
def test_what_is_shown_reads_back(kind, system):
    shown = units.text(12.5, kind, system, digits=9)
    assert units.parse(shown, units.KINDS[kind].dimension) == pytest.approx(12.5)


def test_figures_keep_three_digits_and_no_exponent():
    assert [units.figure(x) for x in (12345.0, 99.96, 0.012345, 0.0, -5.0)] == [
        "12300",
        "100",
        "0.0123",
        "0",
        "-5.00",
    ]


def test_a_chance_is_rounded_down_and_never_certain():
    said = [units.chance(each) for each in (0.0, 0.29, 0.9499, 0.95, 1.0)]
    assert said == ["under 1 %", "29 %", "94 %", "95 %", "over 99 %"]


@pytest.mark.parametrize(
    ("written", "metres"),
    [
        ("12+50", 381.0), ("12+50 ft", 381.0), ("12+50 m", 1250), ("Sta. 12+50.5", 381.1524),
        ("1+250.5", 1250.5), ("1+250,5 m", 1250.5), ("1 + 050", 1050), ("K2+100", 2100), ("ZK0+220", 220),
        ("PK 3+040", 3040), ("1+250.5 km", 1250.5), ("-0+020", -20), ("1e+02 m", 100),
    ],
)  # fmt: skip
def test_a_chainage_may_be_written_with_a_plus(written, metres):
    assert units.parse(written, "length") == pytest.approx(metres)


@pytest.mark.parametrize("written", ["12+5", "12+50 mi", "1+2500", "1+250 furlongs"])
def test_a_chainage_that_could_mean_several_distances_is_refused(written):
    with pytest.raises(ValueError, match="expected a"):
        units.parse(written, "length")


@pytest.mark.parametrize(
    "unit",
    [
        "0.01 mm", "0,01mm", "mm/100", "1/100 mm", "x10⁻² mm", "10^-2 mm", "mm x 10-2", "1E-2 mm",
        "x 0.01 mm", "hundredths of a mm", "centésimas de mm", "centièmes de mm", "Hundertstel mm",
        "1/100e mm", "10^(-2) mm",
    ],
)  # fmt: skip
def test_hundredths_of_a_millimetre(unit):
    assert units.factor(unit, "length") == 1e-5
