import pytest

from fieldinv_drivers.gps import Gps, parse_fix
from fieldinv_hil_sim.gps import sentence

MUNICH = (48.1173, 11.516667)


@pytest.mark.parametrize(
    ("text", "position"),
    [
        ("$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n", MUNICH),
        ("\0?$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A", MUNICH),
        (sentence(-33.5, -70.25).decode(), (-33.5, -70.25)),
    ],
)
def test_fixes_are_read(text, position):
    assert parse_fix(text) == pytest.approx(position)


@pytest.mark.parametrize(
    "text",
    [
        "$GPGGA,123519,4807.039,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47",
        "$GPGGA,123519,4807.038,N,01131.000,E,0,08,0.9,545.4,M,46.9,M,,*46",
        "$GPRMC,123519,V,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*7D",
        "$GPGGA,123519,4807.0",
        "",
    ],
)
def test_a_corrupt_sentence_or_one_without_a_fix_gives_no_position(text):
    assert parse_fix(text) is None


def test_a_missing_receiver_gives_no_position_and_no_error(tmp_path):
    gps = Gps(str(tmp_path / "absent"), 4800)
    gps.close()
    assert gps.position() is None
