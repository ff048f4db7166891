import numpy as np
import pytest

from fieldinv._base.errors import FormatError, PlanError
from fieldinv._base.units import DAY, GRAVITY
from fieldinv.analysis.pipeline import check, invert
from fieldinv.io.readers import read
from fieldinv.methods.settlement import Strata
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.record import Readings, Record
from tests.fieldinv.forward.test_consolidation import terzaghi
from tests.studies.examples import EXAMPLES, TABLE_6_2, settle

TIMES = np.arange(0, 400, 10) * DAY
CLAY = {
    "name": "Soft clay",
    "thickness": "4 m",
    "density": "1700 kg/m3",
    "permeability": ["1e-11 m/s", "1e-8 m/s"],
    "modulus": ["0.2 MPa", "10 MPa"],
}
SITE = {
    "water_table": "0 m",
    "noise": "2 mm",
    "fill": [["0 day", "0 kPa"], ["1 min", "50 kPa"]],
    "forecast": ["400 day", "10 year"],
    "stratum": [CLAY],
}


def plan_of(limit="3 in", **changes):
    accept = [{"quantity": "settlement", "max": limit}]
    return Plan.from_dict({"test": "settlement", "settlement": SITE | changes, "accept": accept})


def exact(times):
    """The clay with a modulus of 1 MPa and a permeability of 5e-10 m/s."""
    return 0.2 * terzaghi(times * 5e-10 * 1e6 / (1000 * GRAVITY * 2.0**2))


def record_of(values, name="soft clay"):
    noise = np.random.default_rng(1).normal(0, 0.002, len(TIMES))
    return Record(Readings({"time": TIMES, name: values + noise}), "settlement")


def test_table_6_2_is_found_from_table_6_1():
    plan = load_plan(EXAMPLES / "settlement" / "plan.toml")
    result = invert(read(EXAMPLES / "settlement" / "record.csv", plan)[0], plan)
    for name in ("waste.compression", "waste.permeability", "organics.compression"):
        assert result.parameters[name].value == pytest.approx(TABLE_6_2[name], rel=0.05)
    # A year shows only the product of the deep clay's index and permeability.
    for name in ("clay.compression", "clay.permeability"):
        clay = result.parameters[name]
        assert clay.low < TABLE_6_2[name] < clay.high
        assert not clay.resolved
    forecast = result.quantities["settlement"]
    assert forecast.low < np.diff(settle(np.array(plan.settlement.forecast))["surface"])[0] < forecast.high
    assert result.verdict != "go"


@pytest.mark.parametrize(
    ("name", "limit", "verdict"), [("soft clay", "3 in", "go"), ("surface", "1.5 in", "no-go")]
)
def test_terzaghis_own_curve_is_calibrated_and_forecast(name, limit, verdict):
    values = exact(TIMES)
    values[5] = np.nan
    result = invert(record_of(values, name), plan_of(limit))
    forecast = result.quantities["settlement"]
    assert forecast.low < np.diff(exact(np.array([400, 3652.5]) * DAY))[0] < forecast.high
    assert (result.method, result.verdict) == ("consolidation", verdict)
    assert [panel.name for panel in result.panels] == ["readings", "forecast"]


@pytest.mark.parametrize("creep_ratio", [0.025, 0.06])
def test_a_forecast_allows_for_the_creep_that_the_plan_does_not_state(creep_ratio):
    """The clay has consolidated long before the forecast, which is then h C (Ca / Cc) log10(t2 / t1)."""
    soil = {key: CLAY[key] for key in ("name", "thickness", "density")}
    true = soil | {"permeability": "3e-7 m/s", "compression": 0.2, "creep_ratio": creep_ratio}
    true["recompression_ratio"] = 0.1
    readings = Strata(plan_of(stratum=[true]).settlement).settle(np.empty(0), TIMES)["soft clay"]
    planned = soil | {"permeability": ["1e-9 m/s", "1e-5 m/s"], "compression": [0.05, 0.6]}
    forecast = invert(record_of(readings), plan_of(stratum=[planned])).quantities["settlement"]
    assert forecast.value == pytest.approx(4 * 0.2 * creep_ratio * np.log10(3652.5 / 400), rel=0.1)


def test_readings_that_the_model_cannot_follow_give_no_go():
    result = invert(record_of(exact(TIMES) + 0.05 * (TIMES > 300 * DAY)), plan_of("3 ft"))
    assert result.verdict == "unsure"
    assert "poor fit" in result.reason


def test_a_forecast_that_rests_on_the_end_of_a_range_gives_no_go():
    early = np.where(TIMES < 100 * DAY, exact(TIMES), np.nan)  # too early to tell stiffness from permeability
    result = invert(record_of(early), plan_of("2 in", stratum=[CLAY | {"modulus": ["1.2 MPa", "10 MPa"]}]))
    assert result.quantities["settlement"].high < 0.0508  # the truth is 0.055
    assert result.verdict == "unsure"
    assert "widen the range" in result.reason


def test_readings_of_the_wrong_sign_fail():
    assert "Write settlement as positive" in check(record_of(-exact(TIMES))).reason


def test_a_column_of_no_stratum_is_refused():
    with pytest.raises(PlanError, match="'peat' is none of soft clay, surface"):
        invert(record_of(exact(TIMES), "peat"), plan_of())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fill": [["0 day", "5 kPa"], ["1 day", "9 kPa"]]}, "before any fill"),
        ({"fill": [["2 day", "0 kPa"], ["1 day", "9 kPa"]]}, "later than the one before"),
        ({"forecast": ["2 year", "1 year"]}, "end after it starts"),
        ({"stratum": [CLAY, CLAY]}, "name is taken"),
        ({"stratum": [CLAY | {"density": "900 kg/m3"}]}, "would float"),
        ({"stratum": [CLAY | {"compression": 0.2}]}, "either a compression index or"),
        ({"stratum": [CLAY | {"ocr": 2}]}, "ocr goes with a compression index"),
        ({"stratum": [CLAY | {"parts": [{"thickness": "1 m"}]}]}, "either a thickness or parts"),
    ],
)
def test_a_mistake_in_the_plan_is_named(changes, message):
    with pytest.raises(PlanError, match=message):
        plan_of(**changes)


def written(tmp_path, text):
    (path := tmp_path / "readings.csv").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("plan", [None, plan_of()])
def test_a_table_may_have_gaps_notes_and_any_units(tmp_path, plan):
    text = "Time (weeks);Soft_Clay (in);surface [mm];note\n0;0;0;set\n1;;12,5;\n2;1,5;40;rain\n3;2;50;\n"
    (record,) = read(written(tmp_path, text), plan)
    assert (record.test, list(record.data.columns)) == ("settlement", ["time", "soft clay", "surface"])
    expected = [np.arange(4) * 7 * DAY, [0, np.nan, 0.0381, 0.0508], [0, 0.0125, 0.04, 0.05]]
    np.testing.assert_allclose(list(record.data.columns.values()), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("visit,clay [mm]\n1,0\n2,5\n", r"expected a column of dates, or one such as 'time \[day\]'"),
        ("day,clay [mm]\n0,0\n9,5\n7,6\n", "line 4: the time goes back"),
        ("day,clay\n0,0\n7,5\n", "column 'clay': expected a unit of length"),
        ("day,clay [mm]\n0,0\n7,5\n14,1O\n21,12\n", "line 4: column 'clay"),
        ("day,clay [mm],Clay [in]\n0,0,0\n7,5,1\n", "no other column has"),
    ],
)
def test_a_mistake_in_the_readings_is_named(tmp_path, text, message):
    with pytest.raises(FormatError, match=message):
        read(written(tmp_path, text), plan_of())
