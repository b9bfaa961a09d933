"""The common legends of land cover: each class as a z0 (0 is water), and as a cover.

The lengths of CORINE are from Silva, Ribeiro and Guedes, "Roughness length classification of Corine
Land Cover classes". The others take the nearest of Davenport's classes: see Wieringa, "Updating the
Davenport roughness classification".
"""

from typing import Literal, NamedTuple

Legend = Literal["WorldCover", "CORINE", "NLCD", "CORINE44"]


def _table(classes: dict[float, tuple[int, ...]]) -> dict[float, float]:
    return dict(sorted((code, z0) for z0, codes in classes.items() for code in codes))


_CORINE = _table(
    {
        1.2: (111,),  # dense towns
        0.75: (311, 312, 313),  # forests
        0.6: (141, 324, 334),  # parks, young woods
        0.5: (112, 121, 123, 133, 142),  # suburbs, industry
        0.3: (241, 242, 243, 244),  # mixed farmland
        0.1: (221, 222, 223),  # orchards
        0.075: (122,),  # roads
        0.05: (211, 212, 213, 411, 421),  # crops, marshes
        0.03: (231, 321, 322, 323),  # grass, heath
        0.005: (124, 131, 132, 332, 333),  # bare ground
        0.001: (335,),  # ice
        0.0005: (412, 422, 423),  # bogs, tidal flats
        0.0003: (331,),  # sand
        0.0: (511, 512, 521, 522, 523),
    }
)
LEGENDS: dict[Legend, dict[float, float]] = {
    "WorldCover": _table(
        {
            1.0: (10, 50, 95),  # trees, towns, mangroves
            0.25: (20,),  # shrubs
            0.1: (40,),  # crops
            0.03: (30, 90, 100),  # grass, wetland, moss
            0.005: (60, 70),  # bare ground, snow
            0.0: (0, 80),
        }
    ),
    "CORINE": _CORINE,
    "NLCD": _table(
        {
            1.0: (23, 24, 41, 42, 43, 90),  # towns, forests
            0.5: (22,),  # suburbs
            0.25: (21, 52),  # parks, shrubs
            0.1: (51, 82, 95),  # dwarf shrubs, crops, reeds
            0.03: (71, 72, 73, 74, 81),  # grass, moss
            0.005: (12, 31),  # snow, bare ground
            0.0: (11,),
        }
    ),
    # Its rasters often number the classes from 1 to 44.
    "CORINE44": dict(enumerate(_CORINE.values(), 1)),
}


class Cover(NamedTuple):
    """What a land model knows of a class: from the tables of ECMWF's model, and of CM1."""

    albedo: float
    z0: float
    plants: float = 0.0
    """The share of the ground that they cover."""
    leaf_area: float = 2.0
    least_resistance: float = 80.0
    """Of a leaf, s/m."""
    heat_roughness: float = 0.01
    """z0h/z0"""
    emissivity: float = 0.97


COVERS = {
    "trees": Cover(0.16, 2.0, 0.9, 5.0, 215.0, 1.0),
    "shrub": Cover(0.22, 0.5, 0.5, 3.0, 230.0),
    "grass": Cover(0.19, 0.1, 0.85, 2.0, 80.0),
    "crop": Cover(0.17, 0.25, 0.9, 3.0, 125.0),
    "built": Cover(0.15, 0.8),
    "bare": Cover(0.25, 0.013),
    "snow": Cover(0.55, 0.001),
    "water": Cover(0.08, 2e-4, heat_roughness=1.0, emissivity=0.98),
    "marsh": Cover(0.14, 0.25, 0.6, 4.0, 130.0),
    "moss": Cover(0.15, 0.03, 0.5, 1.0, 45.0),
}


def _covers(*codes: tuple[int, ...]) -> dict[float, str]:
    """From the codes of each of `COVERS`."""
    named = zip(COVERS, codes, strict=True)
    return dict(sorted((code, name) for name, group in named for code in group))


_CORINE_COVERS = _covers(
    (311, 312, 313),
    (141, 221, 222, 223, 322, 323, 324),
    (124, 142, 231, 321),
    (211, 212, 213, 241, 242, 243, 244),
    (111, 112, 121, 122, 123, 133),
    (131, 132, 331, 332, 333, 334, 422),
    (335,),
    (423, 511, 512, 521, 522, 523),
    (411, 421),
    (412,),
)
LEGEND_COVERS: dict[Legend, dict[float, str]] = {
    "WorldCover": _covers(
        (10, 95), (20,), (30,), (40,), (50,), (60,), (70,), (0, 80), (90,), (100,)
    ),
    "CORINE": _CORINE_COVERS,
    "NLCD": _covers(
        (41, 42, 43, 90),
        (51, 52),
        (21, 71, 72, 81),
        (82,),
        (22, 23, 24),
        (31,),
        (12,),
        (11,),
        (95,),
        (73, 74),
    ),
    "CORINE44": dict(enumerate(_CORINE_COVERS.values(), 1)),
}
"""The same legends as classes of `COVERS`."""
