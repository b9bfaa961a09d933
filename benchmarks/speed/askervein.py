"""A steady wind over Askervein hill, against OpenFOAM's simpleFoam on the same mesh."""

import os
import shutil
from pathlib import Path

import numpy as np

import gea_foam
from benchmarks.openfoam_case import write
from benchmarks.speed.common import BIN, command, report
from gea_foam.foamfile.fields import read_field
from gea_foam.mesh.source import read_existing_mesh
from gea_foam.post.placement import Placement
from gea_foam.validation.benchmarks import askervein as hill
from tests.support.outside import SHARED

ELEVATIONS = Path(os.environ.get("ASKERVEIN") or SHARED / "data/askervein/askervein_20m.asc")
LONG_RUN, SETTLED = 200, 0.005
"""A run has converged once the speed-ups at all masts stay this near those of the long run."""

INFLOW = (
    f"flowDir (1 0 0); zDir (0 0 1); Uref {hill.SPEED}; Zref {hill.HEIGHT}; "
    f"z0 uniform {hill.Z0}; zGround uniform 0; d uniform 0;"
)
FIELDS = {
    "U": ("0 1 -1", "(10 0 0)", f"atmBoundaryLayerInletVelocity; {INFLOW}", "noSlip;"),
    "k": ("0 2 -2", "2.6", f"atmBoundaryLayerInletK; {INFLOW}", "kqRWallFunction;"),
    "epsilon": (
        "0 2 -3",
        "0.03",
        f"atmBoundaryLayerInletEpsilon; {INFLOW}",
        "epsilonWallFunction;",
    ),
    "nut": ("0 2 -1", "0", "calculated;", f"nutkAtmRoughWallFunction; z0 uniform {hill.Z0};"),
    "p": ("0 2 -2", "0", "zeroGradient;", "zeroGradient;"),
}
"""The dimensions, the first value, and the types at the inflow and on the ground."""
SCHEMES = """
ddtSchemes { default steadyState; }
gradSchemes { default Gauss linear; }
divSchemes
{
    default bounded Gauss upwind;
    div(phi,U) bounded Gauss linearUpwind grad(U);
    div((nuEff*dev2(T(grad(U))))) Gauss linear;
}
laplacianSchemes { default Gauss linear corrected; }
interpolationSchemes { default linear; }
snGradSchemes { default corrected; }
"""
SOLUTION = """
solvers
{
    p { solver GAMG; smoother GaussSeidel; tolerance 1e-9; relTol 0.1; }
    "(U|k|epsilon)" { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-9; relTol 0.1; }
}
SIMPLE { consistent yes; }
relaxationFactors { equations { U 0.9; "(k|epsilon)" 0.8; } }
"""


def _peer_case(path, ours):
    shutil.copytree(ours / "constant/polyMesh", path / "constant/polyMesh")
    model = "RASModel kEpsilon; turbulence on; kEpsilonCoeffs { sigmaEps 1.11; }"
    write(path / "constant/turbulenceProperties", f"simulationType RAS; RAS {{ {model} }}")
    write(path / "constant/transportProperties", "transportModel Newtonian; nu 1.5e-5;")
    write(path / "system/fvSchemes", SCHEMES)
    write(path / "system/fvSolution", SOLUTION)
    for name, (dimensions, first, inflow, ground) in FIELDS.items():
        value = f"value uniform {first};"
        outflow = {"p": "fixedValue", "nut": "calculated"}.get(name, "zeroGradient")
        text = f"""dimensions [{dimensions} 0 0 0 0]; internalField uniform {first};
        boundaryField
        {{
            "(inflow|top)" {{ type {inflow} {value} }}
            outflow {{ type {outflow}; {value} }}
            ground {{ type {ground} {value} }}
            sides {{ type symmetry; }}
        }}"""
        write(path / "0" / name, text, "volVectorField" if name == "U" else "volScalarField")


def _run_peer(path, iterations, every):
    control = f"""libs ("libatmosphericModels.so"); startFrom startTime; startTime 0; deltaT 1;
    stopAt endTime; endTime {iterations}; writeControl timeStep; writeInterval {every};
    writeFormat binary;"""
    write(path / "system/controlDict", control)
    return command("simpleFoam", "-case", path)[0]


def _settling(history, every):
    """The iterations after which the speed-ups stay near their last values."""
    unsettled = np.abs(history - history[-1]).max(axis=1) > SETTLED
    return every * (np.flatnonzero(unsettled)[-1] + 2)


def askervein(scratch, every=5):
    if not (shutil.which("simpleFoam") and ELEVATIONS.is_file()):
        report("Askervein", "not measured: needs simpleFoam, and the map in $ASKERVEIN")
        return
    case, peer = gea_foam.Case.from_tutorial(hill.TUTORIAL, scratch / "hill"), scratch / "simple"
    for text in hill.settings(ELEVATIONS):
        place, _, value = text.partition("=")
        case.set(*place.split(":"), value)
    case.set("system/fvSolution", "SIMPLE", {})
    case.set("system/controlDict", "functions", {})
    case.save()
    ours = [BIN / "ce3Foam", "-case", case.path, "-threads", 1]
    command(*ours, "-endTime", LONG_RUN, "-set", f"system/controlDict:writeInterval={every}")
    _peer_case(peer, case.path)
    _run_peer(peer, LONG_RUN, every)

    mesh, on_map = (
        read_existing_mesh(case.path),
        Placement(coordinates="map", heights_above="ground"),
    )
    sample, counts = on_map.sampler(mesh, np.eye(3)[2], hill.places(hill.hilltop(ELEVATIONS))), []
    for name, path in ("ce3Foam", case.path), ("simpleFoam", peer):
        times = range(every, LONG_RUN + 1, every)
        winds = (read_field(path / f"{time}/U", mesh.n_cells).values for time in times)
        history = np.array([sample(np.hypot(*wind.T[:2])) for wind in winds]) / hill.SPEED - 1
        counts.append(_settling(history, every))
        error = np.abs(history[-1] - hill.MEASURED).mean()
        report(f"Askervein's mean error, {name}", f"{error:.3f}")

    rounds = []
    for _ in range(3):
        command(BIN / "geaFoam", "clean", "-case", case.path)
        command(BIN / "geaFoam", "blockMesh", "-case", case.path)
        mine = command(*ours, "-endTime", counts[0])[0]
        rounds.append((mine, _run_peer(peer, counts[1], counts[1])))
    mine, theirs = np.median(rounds, axis=0)
    measured = f"{theirs / mine:.2f}× ({mine:.1f} s for {counts[0]} iterations, against "
    measured += f"{theirs:.1f} s for {counts[1]})"
    report(
        "Askervein to convergence on one core, against simpleFoam", measured, "≥ 1×", theirs >= mine
    )
