import pytest
from hypothesis import given
from hypothesis import strategies as st

from igdb import InputError, geo


@pytest.mark.parametrize(
    "text",
    [
        "S 34 49 20 W 058 32 09",
        "34°49'20\"S 58°32'09\"W",
        "34°49′20″S, 58°32′09″W",
        "34º 49' 20'' s 58º 32' 09'' w",
        "34.8222S 58.5358W",
        "34.8222° S, 58.5358° W",
        "58.5358W 34.8222S",
        "S34.8222W58.5358",
        "34°49.333'S 058°32.15'W",
        "-34:49:20 -58:32:09",
        "34d49'20\"S 58d32'09\"W",
        "34d49m20sS 58d32m09sW",
        "344920S 0583209W",
        "3449.333S/05832.15W",
        "(−34.8222, −58.5358)",
        " -34.8222 -58.5358",
        "-34.8222;301.4642",
        "-3.48222e1,-5.85358e+1",
    ],
)
def test_buenos_aires_as_people_write_it(text):
    assert geo.parse_point(text) == pytest.approx((-34.8222, -58.5358), abs=5e-5)


def test_zero_and_the_sign_of_less_than_a_degree():
    assert geo.parse_point("0,0") == (0, 0)
    assert geo.parse_point("-0 30 -0 15") == (-0.5, -0.25)
    assert geo.parse_point("35.68,220") == (35.68, -140)


@pytest.mark.parametrize(
    "text", ["London", "Nan", "Eden", "Sens", "Ede, NL", "6th of October", "", "Paris 16"]
)
def test_names_are_not_coordinates(text):
    assert geo.parse_point(text) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("117.958,40.925", "swapped"),
        ("95,0", "swapped"),
        ("nan,0", "finite"),
        ("0,inf", "finite"),
        ("nan,nan", "finite"),
        ("0,400", "-360 and 360"),
        ("10 60 N 5 0 E", "under 60"),
        ("10.5 30 N 5 0 E", "decimals"),
        ("-10S 5E", "minus"),
        ("10N 5S", "E or W"),
        ("1,2,3", "Cannot read"),
        ("1 2 3", "Cannot read"),
        ("48,85 2,35", "Cannot read"),
        ("12", "Cannot read"),
    ],
)
def test_bad_coordinates_say_why(text, cause):
    with pytest.raises(InputError, match=cause):
        geo.parse_point(text)


def test_printing():
    assert geo.format_point(-34.822222222, -58.53583333) == "34°49'20\"S 58°32'09\"W"
    assert geo.format_point(-1e-9, 179.9999999, decimals=1) == "0°00'00.0\"N 180°00'00.0\"E"


@given(st.floats(-90, 90), st.floats(-180, 180), st.integers(0, 6))
def test_what_is_printed_reads_back(lat, lon, decimals):
    half_a_digit = 0.5001 / 3600 / 10**decimals
    printed = geo.format_point(lat, lon, decimals=decimals)
    assert geo.parse_point(printed) == pytest.approx((lat, lon), abs=half_a_digit)
    assert geo.parse_point(f"{lat},{lon}") == (lat, lon)


@given(st.text("0123456789 .,-+°'\"NSEWdms:", max_size=24))
def test_any_text_is_read_or_refused(text):
    try:
        point = geo.parse_point(text)
    except InputError:
        return
    assert point is None or (abs(point[0]) <= 90 and abs(point[1]) <= 180)
