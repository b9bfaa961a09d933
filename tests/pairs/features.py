"""The table of features, each pair of which must work together or be refused by name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import prod

END, HALF = 24, 12
"""s: six fixed steps, with a restart after the third."""
BUDGETS = ("mass", "rhoTheta", "energy", "water", "mass(smoke)")
"""Columns of the function object `budgets`."""
HEAT = ("rhoTheta", "energy")
HEAT_FLUX = {"type": "surfaceFlux", "flux": "uniform 0.2"}
BUBBLE = {"type": "cosine", "centre": (170, 130, 90), "radius": 190}
LAYER = {"direction": (0, 0, 1), "start": 150, "end": 400, "rate": 0.05}
HEATING = [[0.01, 0], [0, 0.02]]
SITE = {"date": "2021-06-01T09:00", "longitude": 10, "latitude": 50}
TIGHT = {"tolerance": 1e-13, "relTol": 1e-10, "maxIter": 200}


@dataclass
class Run:
    """The arguments of a `Model`, how it is run, and what must be true of it."""

    arguments: dict = field(default_factory=dict)
    budgets: set[str] = field(default_factory=lambda: set(BUDGETS))
    """Those that close."""
    gains: dict[str, float] = field(default_factory=dict)
    """What a budget gains by the end."""
    constants: dict[str, float] = field(default_factory=dict)
    """Fields that end with this value in every cell."""
    positive: list[str] = field(default_factory=list)
    """Fields that are never negative."""
    round_off: float = 1e-12
    lags: dict[str, float] = field(default_factory=dict)
    """The share by which a budget may be off, where that is more than round-off."""
    is_converged: bool = True
    rank_tolerance: float | None = 1e-7
    """Of a field's largest value. None if the answer may depend on the ranks."""
    ranks: int = 1
    as_case: bool = False
    restarts: bool = False

    @property
    def base_cells(self) -> int:
        return prod(self.arguments[axis][2] for axis in "xyz" if axis in self.arguments)


Edit = Callable[[Run], None]


def _merge(into: dict, more: dict) -> None:
    for key, value in more.items():
        if isinstance(value, dict):
            _merge(into.setdefault(key, {}), value)
        else:
            into[key] = into.get(key, []) + value if isinstance(value, list) else value


def adds(*, opens: Iterable[str] = (), expects: dict | None = None, **arguments) -> Edit:
    """Add to the arguments, and to the attributes in `expects`. `opens` names the budgets that
    no longer close. Dicts merge, and lists join."""

    def edit(run: Run) -> None:
        _merge(run.arguments, arguments)
        _merge(vars(run), expects or {})
        run.budgets -= set(opens)

    return edit


def sets(**attributes) -> Edit:
    return adds(expects=attributes)


def time_scheme(name: str, **more) -> Edit:
    return adds(schemes={"ddtSchemes": {"default": name}}, **more)


def source(kind: str, opens: Iterable[str], **entries) -> Edit:
    return adds(sources={kind: {"type": kind, **entries}}, opens=opens)


def closure(name: str, **starts: float) -> Edit:
    files = {f"0/{key}": {"internalField": f"uniform {value}"} for key, value in starts.items()}
    return adds(turbulence=name, files=files, expects={"positive": ["nut", *starts]})


def moisture(name: str, *species: str) -> Edit:
    def edit(run: Run) -> None:
        run.arguments.get("radiation", {}).pop("relativeHumidity", None)
        adds(
            moisture=name,
            background={"relativeHumidity": 0.98} | ({"theta": 271} if "qs" in species else {}),
            perturbations={q: BUBBLE | {"field": q, "amplitude": 3e-3} for q in ("qv", *species)},
            opens=HEAT,
            expects={"positive": ["qv", *species]},
        )(run)

    return edit


def radiation(run: Run) -> None:
    entries = {"radiationModel": "haze", "interval": 7}
    entries |= {} if "land" in run.arguments else {"albedo": 0.2}
    entries |= {} if "moisture" in run.arguments else {"relativeHumidity": 0.5}
    adds(radiation=entries, site=SITE, opens=HEAT)(run)


def release(positive: list[str], **more) -> Edit:
    """2 kg/s for 13 s, which begin and end within steps."""
    stack = {"type": "tracerSource", "tracer": "smoke", "centre": (150, 150, 150), "radius": 110}
    return adds(
        tracers=["smoke"],
        sources={"stack": stack | {"rate": 2, "timeStart": 2.5, "timeEnd": 15.5}},
        expects={"gains": {"mass(smoke)": 26}, "positive": positive},
        **more,
    )


def means(run: Run) -> None:
    """The constant is a uniform tracer, which the air that comes in has too."""
    names = ["U", "theta", "p", "even"]
    if run.arguments["sides"] == "open":
        sides = ("west", "east", "south", "north")[: 4 if "y" in run.arguments else 2]
        inflow = {"type": "radiating", "inletValue": "uniform 1"}
        adds(conditions={"even": dict.fromkeys(sides, inflow)})(run)
    adds(
        tracers=["even"],
        files={"0/even": {"internalField": "uniform 1"}},
        functions={"means": {"type": "fieldAverage", "fields": names, "prime2Mean": True}},
        expects={"constants": {"even": 1, "evenMean": 1, "evenPrime2Mean": 0}},
    )(run)


def probes(run: Run) -> None:
    names = ["U", "p", "T", "rho", "theta", "N2", "potentialVorticity", *run.positive]
    mast = {"type": "probes", "fields": names, "probeLocations": [(150, 50, 150)]}
    adds(functions={"mast": mast})(run)


def term_budget(run: Run) -> None:
    heat = "theta" if run.arguments["solver"] == "ce3Foam" else "T"
    names = ["U", heat, *run.arguments.get("tracers", [])]
    adds(functions={"terms": {"type": "termBudget", "fields": names}})(run)


PARCELS = {"type": "parcels", "positions": [(350, 50, 150), (90, 70, 220)], "fields": ["theta"]}
COMMON = adds(
    x=(0, 400, 4),
    z=(0, 400, 4),
    dt=4,
    background={"N": 0.01},
    transport={"nu": 1},
    perturbations={"warm": BUBBLE | {"amplitude": 3}},
    solution={"solvers": {'".*"': TIGHT}},
    functions={"budgets": {"type": "budgets"}},
)
ONE_PASS = {"lags": {"energy": 1e-8}}
"""The gas law is a step behind. Outer correctors close the energy to round-off."""
WIND = {"wind": (5, 0, 0)}

FEATURES: dict[str, dict[str, Edit]] = {
    "form": {
        "ce3": adds(solver="ce3Foam", opens=["energy"]),
        "ce2": adds(solver="ce2Foam", opens=["rhoTheta"], expects=ONE_PASS),
        "ce1": adds(solver="ce1Foam", opens=["rhoTheta"], expects=ONE_PASS),
    },
    "time scheme": {
        "backward": time_scheme("backward"),
        "Euler": time_scheme("Euler"),
        "CrankNicolson": time_scheme("CrankNicolson 1"),
        # Only a converged state closes budgets, is bounded, or forgets the order of the sweeps.
        "steady": time_scheme(
            "steadyState", opens=BUDGETS, expects={"rank_tolerance": None, "is_converged": False}
        ),
    },
    "step": {
        "fixedStep": adds(),
        "adjustedStep": adds(dt=3, control={"adjustTimeStep": True, "maxCo": 0.3, "maxDeltaT": 5}),
    },
    "precision": {
        "double": adds(),
        "single": adds(
            solution={"PIMPLE": {"precision": "single"}},
            expects={"round_off": 2e-6, "rank_tolerance": 1e-3},
        ),
    },
    "dimensions": {"2D": adds(), "3D": adds(y=(0, 300, 3))},
    "terrain": {
        "flat": adds(),
        # The start over a hill is a jolt, and the gas law takes some steps to catch up with it.
        "hill": adds(
            terrain={"type": "formula", "formula": '"15 - 15*cos(2*pi*x/400)"'},
            expects={"lags": {"energy": 1e-7}},
        ),
    },
    "sides": {
        "periodic": adds(sides="periodic", background=WIND),
        "walls": adds(sides="wall"),
        "open": adds(sides="open", background=WIND, opens=BUDGETS),
        "driven": adds(
            sides="open",
            background=WIND,
            driver={"type": "gust", "relaxation": {"cells": 1, "timeScale": 30}},
            opens=BUDGETS,
        ),
    },
    "ground": {
        "slip": adds(),
        "fixedFriction": adds(
            conditions={"U": {"ground": {"type": "fixedFrictionVelocity", "uStar": 0.3}}},
            opens=["energy"],
        ),
        "surfaceLayer": adds(
            conditions={
                "U": {"ground": {"type": "moninObukhov", "z0": "uniform 0.1"}},
                "theta": {"ground": HEAT_FLUX},
            },
            opens=HEAT,
        ),
        "land": adds(
            land={"cover": "grass"},
            radiation={"radiationModel": "clearSky", "relativeHumidity": 0.5},
            site=SITE,
            opens=[*HEAT, "water"],
        ),
    },
    "closure": {
        "laminar": adds(),
        "Smagorinsky": closure("Smagorinsky"),
        "kEqn": closure("kEqn", k=0.5),
        "AMD": closure("AMD"),
        "kEpsilon": closure("kEpsilon", k=0.5, epsilon=0.005),
        "kEpsilonFp": closure("kEpsilonFp", k=0.5, epsilon=0.005),
        "MYNN": closure("MYNN", k=0.5),
        "filter": adds(
            turbulence={
                "simulationType": "laminar",
                "FilteringProperties": {"FilterType": "GradIndFunction", "FilteringRadius": 10},
            },
            opens=["energy"],  # The pressure follows the filter's heating a step late.
        ),
        "pluginClosure": closure("carriedEnergy", tke=0.5),
    },
    "moisture": {
        "dry": adds(opens=["water"]),
        "condensation": moisture("condensation", "qc"),
        "kessler": moisture("kessler", "qc", "qr"),
        "wsm6": moisture("wsm6", "qc", "qr", "qi", "qs", "qg"),
    },
    "source": {
        "unforced": adds(),
        "coriolis": source("coriolis", ["energy"], f=0.01),
        "sponge": source("rayleighDamping", HEAT, **LAYER),
        "verticalDamping": source("verticalDamping", ["energy"], **LAYER),
        "nudging": source("nudging", HEAT, fields=["U", "theta"], timeScale=10),
        "subsidence": source("subsidence", [*HEAT, "water", "mass(smoke)"], divergence=1e-3),
        "meanVelocityForce": source("meanVelocityForce", ["energy"], Ubar=(4, 0, 0)),
        "canopy": source("canopy", ["energy"], height=110, leafAreaIndex=2),
        "turbine": source(
            "actuationDiskSource", ["energy"], positions=[(210, 140, 190)], diameter=150, Ct=0.7
        ),
        "prescribedTendency": source(
            "prescribedTendency",
            HEAT,
            rates={"theta": {"heights": [0, 400], "times": [0, END], "values": HEATING}},
        ),
        "updraughtNudging": source(
            "updraughtNudging", ["energy"], centre=(200, 150, 150), radius=(250, 250, 150), w=1
        ),
        "movingFrame": source("movingFrame", ["energy"], velocity=(3, 0, 0)),
        "radiation": radiation,
        "pluginSource": source("warmCanopy", HEAT),
        "pluginProcess": source("warmSoil", HEAT),
    },
    "tracers": {
        "noTracer": adds(opens=["mass(smoke)"]),
        "timedRelease": release([]),
        "boundedRelease": release(
            ["smoke"], schemes={"divSchemes": {"div(phi,smoke)": "Gauss vanLeer"}}
        ),
    },
    "start": {
        "hydrostatic": adds(),
        "balanced": adds(files={"system/setHydrostaticDict": {"pressure": "balanced"}}),
    },
    "refinement": {
        "fixedMesh": adds(),
        # No air starts between these bounds, so the mesh changes during the run.
        "refined": adds(
            refinement={
                "dynamicFvMesh": "dynamicMultiDimRefineFvMesh",
                "adaptCriteria": {
                    "type": "fieldBounds",
                    "fieldName": "magU",
                    "lowerBound": 0.03,
                    "upperBound": 4.98,
                },
                "refineInterval": 2,
                "maxRefinement": 1,
            }
        ),
    },
    "addition": {
        "alone": adds(),
        "emptyTracer": adds(tracers=["empty"]),
        "probes": probes,
        "termBudget": term_budget,
        "parcels": adds(functions={"air": PARCELS}),
    },
    "means": {"noAverage": adds(), "means": means},
    "interface": {"model": adds(), "savedCase": sets(as_case=True)},
    "ranks": {"oneRank": adds(), "twoRanks": sets(ranks=2)},
    "restart": {"unbroken": adds(), "restart": sets(restarts=True)},
}
"""Each feature's values, the plainest first. A value's name is unique. Edits act in this order."""

PASSIVE = ("restart", "ranks", "interface", "means", "addition")
"""Features that must not change the answer, in the order in which a run sheds them."""
DEAR = ("3D", "refined", "twoRanks")
"""Values that only run where a pair needs them."""

REFUSED: dict[tuple[str, str], tuple[str, str]] = {
    ("ce1", "single"): ("ce1Foam", "precision"),
    ("steady", "single"): ("steady|SIMPLE", "precision"),
    ("steady", "filter"): ("steady", "filter"),
    ("steady", "condensation"): ("steady", "moist"),
    ("steady", "kessler"): ("steady", "moist"),
    ("steady", "wsm6"): ("steady", "moist"),
    ("filter", "wsm6"): ("filter", "moist"),
    ("steady", "driven"): ("steady", "driver"),
    ("steady", "MYNN"): ("steady", "MYNN"),
    ("MYNN", "refined"): ("MYNN", "refine"),
    ("steady", "land"): ("steady", "radiation"),
    ("land", "movingFrame"): ("land", "movingFrame"),
    ("land", "refined"): ("radiation", "refine"),
    ("steady", "radiation"): ("steady", "radiation"),
    ("radiation", "refined"): ("radiation", "refine"),
    ("driven", "refined"): ("driver", "refine"),
    ("driven", "movingFrame"): ("driver", "movingFrame"),
    ("driven", "meanVelocityForce"): ("periodic|cyclic", "meanVelocityForce"),
    ("steady", "refined"): ("steady", "refine"),
    ("filter", "condensation"): ("filter", "moist"),
    ("filter", "kessler"): ("filter", "moist"),
    ("walls", "meanVelocityForce"): ("periodic|cyclic", "meanVelocityForce"),
    ("open", "meanVelocityForce"): ("periodic|cyclic", "meanVelocityForce"),
    ("steady", "updraughtNudging"): ("steady", "updraughtNudging"),
    ("steady", "movingFrame"): ("steady", "movingFrame"),
    ("steady", "balanced"): ("steady", "balanced"),
    ("steady", "termBudget"): ("steady", "termBudget"),
    ("steady", "parcels"): ("steady", "parcels"),
    ("ce1", "movingFrame"): ("ce1Foam", "movingFrame"),
    ("ce2", "movingFrame"): ("ce2Foam", "movingFrame"),
    ("hill", "movingFrame"): ("terrain", "movingFrame"),
    ("walls", "movingFrame"): ("wall", "movingFrame"),
    ("movingFrame", "timedRelease"): ("movingFrame", "tracerSource"),
    ("movingFrame", "boundedRelease"): ("movingFrame", "tracerSource"),
    ("movingFrame", "refined"): ("movingFrame", "refine"),
    ("2D", "turbine"): ("3D", "turbine"),
    ("nudging", "refined"): ("nudging", "refine"),
    ("subsidence", "refined"): ("subsidence", "refine"),
}
"""Pairs that cannot run, with a pattern for the message's name of each value."""

EDITS = {name: edit for values in FEATURES.values() for name, edit in values.items()}


def completed(values: Iterable[str]) -> tuple[str, ...]:
    """A value for each feature: the last of its values here, or else its plainest."""
    wanted = list(values)[::-1]
    return tuple(next(name for name in (*wanted, *own) if name in own) for own in FEATURES.values())


def build(values: Iterable[str]) -> Run:
    run = Run()
    for edit in (COMMON, *(EDITS[name] for name in values)):
        edit(run)
    return run
