import sys
import time
from contextlib import closing

import pytest

from fieldinv_drivers.gps import Gps, parse_fix
from fieldinv_hil_sim.gps import Receiver, sentence

MUNICH = (48.1173, 11.516667)


@pytest.mark.parametrize(
    ("text", "position"),
    [
        ("$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n", MUNICH),
        ("\0?$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A", MUNICH),
        ("$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W,A*07", MUNICH),
        *((sentence(*MUNICH, quality).decode(), MUNICH) for quality in (5, 9)),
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
        *(sentence(48.0, 11.0, quality).decode() for quality in (6, 7, 8)),
        "$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W,E*03",
        "$GPGGA,123519,4807.0",
        "",
    ],
)
def test_a_corrupt_sentence_or_one_without_a_fix_gives_no_position(text):
    assert parse_fix(text) is None


def comes_to(gps, summary):
    deadline = time.monotonic() + 60
    while (status := gps.status()).summary != summary:
        assert time.monotonic() < deadline, status
        time.sleep(0.01)
    return status


def test_a_wrong_port_is_named(tmp_path):
    with closing(Gps(str(tmp_path / "absent"), 4800)) as gps:
        assert "absent cannot be opened (there is no such port)" in comes_to(gps, "no port").trouble
        assert gps.position() is None


@pytest.mark.skipif(sys.platform == "win32", reason="a socket has no baud rate")
def test_a_wrong_baud_rate_is_named(monkeypatch):
    monkeypatch.setattr("fieldinv_drivers.gps._FRESH_SECONDS", 0.6)
    with closing(Receiver()) as receiver, closing(Gps(receiver.address, 9600)) as gps:
        assert "9600 baud" in comes_to(gps, "wrong baud rate").trouble
        assert gps.position() is None


def test_the_state_follows_the_receiver(monkeypatch):
    monkeypatch.setattr("fieldinv_drivers.gps._FRESH_SECONDS", 0.6)
    with closing(Receiver()) as receiver, closing(Gps(receiver.address, 4800)) as gps:
        assert not comes_to(gps, "fix").trouble
        receiver.quality = 6
        assert "sky" in comes_to(gps, "no fix").trouble
        assert gps.position() is None
        receiver.quality = None
        assert "sends nothing" in comes_to(gps, "silent").trouble
        receiver.quality = 9
        comes_to(gps, "fix")
