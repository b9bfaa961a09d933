import numpy as np
import pytest

from gea_foam.errors import InputError
from gea_foam.physics.gas import Gas
from gea_foam.physics.soundings import read_sounding

GAS, G = Gas(), 9.81

INPUT_SOUNDING = """ 980.0 300.0 12.0
  500.0 301.5 10.0  5.0 -1.0
 2000.0 306.0  4.0 10.0  2.5
"""
# Made-up values in the layout of the University of Wyoming's pages.
WYOMING = """<H2>00000 TEST Observations at 12Z 01 Jan 2020</H2>
<PRE>
-----------------------------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT   THTA   THTE   THTV
    hPa     m      C      C      %    g/kg    deg   knot     K      K      K
-----------------------------------------------------------------------------
 1000.0    110
  950.0    540   15.0    5.0     51   5.79    270     10  292.4  309.5  293.4
  850.0   1470    9.0                                     295.6         295.6
  700.0   3040   -1.0                         180     20  301.3         301.3
  700.0   3040   -1.2                         180     20  301.1         301.1
</PRE><H3>Station information and sounding indices</H3><PRE>
                             Station number: 00000
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "sounding").write_bytes(text.encode(encoding))
        return read_sounding(tmp_path / "sounding", GAS, G, 1e5)

    return read


@pytest.mark.parametrize(
    "text",
    [
        INPUT_SOUNDING,
        INPUT_SOUNDING.replace(".", ",").replace("\n", "\r\n"),
        "# z theta q u v\n" + INPUT_SOUNDING.replace("500.0", "5.0D+02"),
        "980, 300, 12\n500, 301.5, 10, 5, -1\n2000,306,4,10,2.5",
    ],
)
def test_input_sounding(read, text, caplog):
    caplog.set_level("INFO")
    sounding = read(text)
    assert sounding.heights.tolist() == [0, 500, 2000]
    assert sounding.thetas.tolist() == [300, 301.5, 306]
    assert sounding.anchor == (0, 98000)
    assert sounding.wind_heights.tolist() == [500, 2000]
    assert sounding.winds.tolist() == [[5, -1], [10, 2.5]]
    assert "moisture is dropped" in caplog.text


def test_wyoming_with_gaps_a_buried_level_and_a_repeated_one(read):
    sounding = read(WYOMING)
    assert sounding.heights.tolist() == [540, 1470, 3040]
    assert sounding.thetas == pytest.approx([292.4, 295.6, 301.2])
    assert sounding.anchor == (540, 95000)
    assert sounding.wind_heights.tolist() == [540, 3040]
    # A west wind blows towards the east, and a south wind towards the north.
    assert sounding.winds == pytest.approx(np.array([[5.1444, 0], [0, 10.2889]]), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("z,theta,u,v\n0,300,1.5,0\n1500,304.5,9,0\n", "utf-8-sig"),
        ("sep=;\nZ [km];Theta (°C);U (km/h)\r\n0;26,85;5,4\r\n1,5;31,35;32,4\r\n;;\r\n", "cp1252"),
        ("A title\n\nheight\tθ\tu\nm\tK\tm s-1\n1500\t304.5\t9\n0\t300\t1.5\n", "utf-16"),
        ('"z (m)","theta","u"\n"0","300,0","1,5"\n"1500","304,5","9"\n', "utf-8"),
        ("z (m),theta（K）,u\nm,K,m s⁻¹\n0,300,1.5\n1500,304.5,9\n", "utf-8"),
        ("# z (m) theta (K) u (m/s)\n0 300 1.5\n700 NaN -9999\n1500 304.5 9\n", "utf-8"),
        (
            "time,geopotential height_m,theta_K,theta_e,wind direction_degree,wind speed_m/s\n"
            "12:00,0,300,320,270,1.5\n12:01,,301,320,270,3\n12:05,1500,304.5,321,270,9\n",
            "utf-8",
        ),
    ],
)
def test_csv_as_people_save_it(read, text, encoding):
    sounding = read(text, encoding)
    assert sounding.heights.tolist() == [0, 1500]
    assert sounding.thetas == pytest.approx([300, 304.5])
    assert sounding.winds == pytest.approx(np.array([[1.5, 0], [9, 0]]))


@pytest.mark.parametrize("columns", [("z", "T"), ("p", "T"), ("z", "p", "T")])
def test_any_two_of_height_pressure_and_temperature_describe_neutral_air(read, columns):
    z = np.arange(0, 5001, 500.0)
    t = 300 - G * z / GAS.cp
    data = {"z": z, "T": t, "p": 1000 * (t / 300) ** (1 / GAS.kappa)}
    rows = [",".join(f"{data[name][i]:.12g}" for name in columns) for i in range(len(z))]
    sounding = read("\n".join([",".join(columns), *rows]))
    assert sounding.thetas == pytest.approx(300, abs=1e-7)
    assert sounding.heights == pytest.approx(z, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("z,theta\n", "fewer than two levels"),
        ("z,theta\n0,300\n100,3O1\n", "line 3: '3O1' is not a number"),
        ("z,theta\n0,300\n100,30\n", "line 3: theta is 30 K"),
        ("z,theta\n0,300,5\n100,301,5\n", "line 2: 3 values stand under 2 names"),
        ("z;theta\n0;300,5\n1.500;301,5\n", "both commas"),
        ("z (furlong),theta\n0,300\n1,301\n", "unknown unit 'furlong'"),
        ("z,height,theta\n0,0,300\n1,1,301\n", "second column of height"),
        ("z,theta,speed\n0,300,1\n9,301,2\n", "only one of speed and direction"),
        ("z,theta,u,v\n0,300,1,\n9,301,2,\n", "both components"),
        ("hight,theta\n0,300\n", "line 1: expected 3 numbers"),
        (INPUT_SOUNDING + "3000 310 0\n", "line 4: expected 5 numbers"),
        (INPUT_SOUNDING.replace("980.0", "98.0e4"), "line 1: pressure"),
        (WYOMING + WYOMING, "found 2"),
        (WYOMING.replace("1470    9.0", "1470 9.0"), "line 9: '9.0' does not line up"),
    ],
)
def test_bad_soundings_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
