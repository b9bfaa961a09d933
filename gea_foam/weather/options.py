"""What `geaFoam weather` takes beside its files, and the physics that it chooses."""

from dataclasses import dataclass
from typing import Any, Literal

from gea_foam.errors import InputError, notice, warn
from gea_foam.physics.radiation.downloads import find_tables

COARSEST_LES = 250.0
"""m. On wider cells no eddy of the boundary layer is resolved."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each is the command's option of that name."""

    start: str | None = None
    hours: float | None = None
    every: float | None = None
    lid: float | None = None
    physics: Literal["full", "simple", "none"] = "full"
    radiation: Literal["ecCKD", "clearSky"] | None = None

    def __post_init__(self) -> None:
        if self.radiation and self.physics != "full":
            raise InputError(f"-radiation does not apply with -physics {self.physics}")


def mixing(cell: float) -> tuple[str, dict[str, Any]]:
    """The closure for cells of this width, and what it adds to driverProperties."""
    return ("MYNN", {}) if cell > COARSEST_LES else ("Smagorinsky", {"eddies": {}})


def radiation_model(chosen: str | None) -> str:
    if chosen:
        return chosen
    try:
        find_tables()
    except InputError as error:
        warn(f"{error.cause}, so the case has clearSky, which sees no clouds and heats no air")
        notice(error.fix)
        return "clearSky"
    return "ecCKD"
