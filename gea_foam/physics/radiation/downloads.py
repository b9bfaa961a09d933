"""Finds ECMWF's tables of gas and cloud optics, or fetches them into the user's cache."""

import logging
import os
from pathlib import Path

from gea_foam.errors import InputError, Location, notice

ADDRESS = (
    "https://raw.githubusercontent.com/ecmwf-ifs/ecrad/"
    "131ac980517719b7a859e3ccc117919a1d888a20/data/"
)
VARIABLE = "GEA_FOAM_TABLES"
CHECKSUMS = {
    "ecckd-1.0_lw_climate_fsck-32b_ckd-definition.nc": (
        "6087f62f9052653f8e7dbee26cef8bf1977c2516669a169bee8d110b62912ed9"
    ),
    "ecckd-1.4_sw_climate_rgb-32b_ckd-definition.nc": (
        "49abc7bf88b80252e4f9934f8659d108ffee6a101124b2fd080f2eb65d144eb3"
    ),
    "mie_droplet_scattering.nc": "16ee2a27249f2dcb19bf235bc934b1a2c86f079c9180d5db6ce4942e647f73b2",
    "baum-general-habit-mixture_ice_scattering.nc": (
        "716d4d48710719b2ba9537a3cec335a4521dc8f7de09646a03512229989d0731"
    ),
}
"""SHA-256, of the longwave's, the shortwave's, the droplets' and the crystals'."""


def find_tables(folder: Path | None = None) -> list[Path]:
    """A folder that the case or the environment names wins over the cache."""
    import platformdirs
    import pooch  # slow to import

    named = folder or (
        Path(os.environ[VARIABLE]).expanduser() if os.environ.get(VARIABLE) else None
    )
    home = named or platformdirs.user_cache_path("gea_foam") / "tables"
    paths = [home / name for name in CHECKSUMS]
    wanted = [p for p in paths if not p.is_file() or pooch.file_hash(str(p)) != CHECKSUMS[p.name]]
    names = ", ".join(path.name for path in wanted)
    fix = (
        f"Download {names} from {ADDRESS} into {home}, or name another folder with 'tables' in "
        f"constant/radiationProperties or with {VARIABLE}. The model clearSky needs no tables."
    )
    if wanted and named:
        raise InputError("ecCKD's tables are missing or damaged", Location(home), fix)
    if wanted:
        notice(f"downloading ECMWF's radiation tables (2 MB, Apache 2.0) into {home}")
        pooch.get_logger().setLevel(logging.ERROR)
    for path in wanted:
        try:
            pooch.retrieve(ADDRESS + path.name, CHECKSUMS[path.name], path.name, home)
        except (OSError, ValueError) as error:
            why = "a wrong checksum" if isinstance(error, ValueError) else type(error).__name__
            raise InputError(f"ecCKD's tables could not be downloaded ({why})", fix=fix) from None
    return paths
