"""The ozone, and the air above the lid, from the U.S. Standard Atmosphere of 1976.

The figures are those of Anderson and others (1986), "AFGL atmospheric constituent profiles".
"""

import numpy as np

from gea_foam.arrays import Floats

_PRESSURE, _TEMPERATURE, _VAPOUR, _OZONE = np.array(
    [  # hPa, K, and parts per million by volume
        (0.22, 247.0, 4.8, 1.1),
        (0.80, 270.7, 5.2, 3.1),
        (1.49, 264.2, 5.2, 5.25),
        (2.87, 250.4, 5.0, 7.3),
        (5.75, 236.5, 4.9, 7.84),
        (12.0, 226.5, 4.7, 6.55),
        (25.5, 221.6, 4.4, 5.12),
        (55.3, 216.7, 3.9, 2.58),
        (103.5, 216.7, 3.95, 0.87),
        (141.7, 216.7, 5.9, 0.503),
        (194.0, 216.7, 19.1, 0.310),
        (227.0, 216.8, 36.1, 0.215),
        (265.0, 223.3, 70.0, 0.131),
        (356.5, 236.2, 367.0, 0.060),
        (472.2, 249.2, 925.0, 0.041),
        (616.6, 262.2, 2158.0, 0.034),
        (795.0, 275.2, 4631.0, 0.032),
        (1013.0, 288.2, 7745.0, 0.027),
    ]
).T
LAYERS = 14
"""Above the lid."""
TOP = 10.0
"""Pa: the floor of the last of them, which reaches to space."""
JOIN = 0.25
"""The air is the standard's from this share of the lid's pressure upwards."""


def _at(pressure: Floats, values: Floats) -> Floats:
    return np.interp(np.log(pressure / 100), np.log(_PRESSURE), values)


def ozone(pressure: Floats) -> Floats:
    """Its mole fraction."""
    return 1e-6 * _at(pressure, _OZONE)


def above(pressure: Floats, temperature: Floats, vapour: Floats) -> tuple[Floats, Floats, Floats]:
    """The pressure and the temperature on the floors over a lid with these, and the vapour's mole
    fraction between the floors. The layers are thinnest next to the lid, and begin as its air."""
    lid = pressure[:, None]
    floors = lid * np.minimum(TOP / lid, 0.1) ** (np.linspace(0, 1, LAYERS) ** 2.5)
    floors = np.column_stack([floors, np.full(len(lid), 0.01 * floors.min())])
    own = np.clip(1 - np.log(floors / lid) / np.log(JOIN), 0.0, 1.0)
    warmth = _at(floors, _TEMPERATURE) + own * (temperature[:, None] - _at(lid, _TEMPERATURE))
    wetter = np.log(np.maximum(1e6 * vapour[:, None], 1.0)) - _at(lid, np.log(_VAPOUR))
    wetness = 1e-6 * np.exp(_at(floors, np.log(_VAPOUR)) + own * wetter)
    return floors[:, 1:], warmth[:, 1:], np.sqrt(wetness[:, 1:] * wetness[:, :-1])
