"""Refuses a moving frame where something would have to stay behind on the ground."""

import numpy as np

from gea_foam.case.directory import CaseDirectory
from gea_foam.errors import InputError, Location
from gea_foam.fv.conditions import Radiating
from gea_foam.fv.timed_conditions import functions_of_time
from gea_foam.physics.actuator_discs import ActuatorDiscs
from gea_foam.physics.canopy import LeafDrag
from gea_foam.physics.land import Land
from gea_foam.physics.process import Process
from gea_foam.physics.sources import TracerSource, frame_velocity
from gea_foam.solver.problem import FormName, Problem

ALONG = 1e-9


def check_moving_frame(case: CaseDirectory, problem: Problem, form: FormName) -> None:
    if not (velocity := frame_velocity(problem.sources)).any():
        return

    def refuse(cause: str, fix: str = "") -> None:
        raise InputError(f"movingFrame {cause}", Location(case.path / "constant/fvOptions"), fix)

    if form != "ce3":
        refuse(
            f"does not work with {form}Foam, whose energy has the ground's frame", "Use ce3Foam."
        )
    if problem.numerics.steady:
        refuse("has no steady state")
    if case.has("constant/dynamicMeshDict"):
        refuse("does not work on a mesh that is refined")
    for source in problem.sources:
        is_fixed = isinstance(source, TracerSource | ActuatorDiscs | LeafDrag | Land)
        if is_fixed or (
            isinstance(source, Process) and any(v.on == "ground" for v in source.state)
        ):
            refuse(
                "would carry along a canopy, turbine, tracerSource, land or process on the ground"
            )
    direction = velocity / np.linalg.norm(velocity)
    if abs(direction @ problem.background.up) > ALONG:
        refuse("needs a horizontal velocity")
    for name, wind in problem.boundaries["U"].items():
        areas = problem.mesh.patch_geometry(problem.mesh.patch(name))[1]
        is_crossed = np.any(np.abs(areas @ direction) > ALONG * np.linalg.norm(areas, axis=1))
        if is_crossed and not isinstance(wind, Radiating):
            fix = "It needs level ground, and cyclic or radiating sides ahead and behind."
            refuse(f"would push the wall or the terrain of '{name}' through the air", fix)
        for field, conditions in () if is_crossed else problem.boundaries.items():
            condition = conditions.get(name, wind)
            arrays = (v for v in vars(condition).values() if isinstance(v, np.ndarray))
            lists = (v for v in arrays if v.ndim and v.shape != (3,) and np.ptp(v, axis=0).any())
            if any(True for _ in lists) or any(f.n_faces for f in functions_of_time(condition)):
                refuse(f"would carry along the pattern that {field} has on '{name}'")
