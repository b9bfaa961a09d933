"""The history of a steady run."""

from dataclasses import dataclass
from pathlib import Path

from gea_foam.errors import InputError, suggest
from gea_foam.foamfile.schema import keyword
from gea_foam.post.function_objects.diagnostic import DIAGNOSTICS, Diagnostic, Solution
from gea_foam.post.tables import Columns

PRESSURES, HEATS = ("pPrime", "p_rgh", "p"), ("theta", "h", "e", "T")
TYPES = ("residuals", "solverInfo")


@DIAGNOSTICS.register(*TYPES)
@dataclass(frozen=True, kw_only=True)
class Residuals(Diagnostic):
    """The residual with which each iteration of a steady run began."""

    fields: tuple[str, ...] = keyword(doc="Left out, all that are solved for.", default=())

    def measure(self, solution: Solution) -> Columns:
        if not (found := solution._simulation.residuals):
            raise InputError("only a steady run has residuals", fix="Remove this function.")
        known = dict(found)
        for names in PRESSURES, HEATS:
            known |= {name: found[own] for own in names if own in found for name in names}
        for name in self.fields:
            if name not in known:
                raise InputError(f"'{name}' has no residual", fix=suggest(name, found))
        return {name: known[name] for name in self.fields or found}


def holds_residuals(table: Path) -> bool:
    with table.open(errors="replace") as file:
        return file.readline().strip("#\ufeff \n") in TYPES
