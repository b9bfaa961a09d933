"""Starts a solver under MPI, or makes sure that it was not started so by mistake."""

from __future__ import annotations

import atexit
import logging
import os
import signal
from typing import TYPE_CHECKING

from gea_foam.errors import GeaFoamError, import_extra, logger, notice

if TYPE_CHECKING:
    from gea_foam.solver.team import Team

LAUNCHERS = (
    ("PMI_SIZE", "PMI_RANK"),
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
"""The variables in which MPI launchers give the number of ranks, and this one's."""

_team: Team | None = None


def current_team() -> Team | None:
    return _team


def launched() -> tuple[int, int]:
    """How many processes a launcher started, and which this is, without loading MPI."""
    for size, rank in LAUNCHERS:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def start(parallel: bool) -> bool:
    """True on the rank that is to run the case. The others return False once it has ended."""
    global _team
    processes, launched_rank = launched()
    if not parallel:
        if processes > 1 and launched_rank == 0:
            raise GeaFoamError(
                f"started on {processes} ranks without -parallel, so each would run the whole case."
                "\n  Add -parallel, or start the solver without mpiexec."
            )
        return processes == 1

    try:
        mpi = import_extra("mpi4py.MPI", "mpi")
    except (GeaFoamError, RuntimeError) as error:  # mpi4py, or a library for it, is missing
        if launched_rank:
            return False
        fix = "Where the system has no MPI, 'pip install mpich' supplies one."
        raise GeaFoamError(f"{error}\n  {fix}") from None
    if mpi.COMM_WORLD.Get_size() == 1:
        return _start_alone(processes, launched_rank)

    from gea_foam.solver.team import MpiTeam

    _team = team = MpiTeam(mpi)
    if team.ranks.rank == 0:
        atexit.register(team.dismiss)
        return True
    # The first rank answers signals, by finishing the step and writing it.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    logger.setLevel(logging.ERROR)
    team.serve()
    return False


def _start_alone(processes: int, launched_rank: int) -> bool:
    if processes == 1:
        notice("-parallel has one rank only; start the solver with 'mpiexec -n N' for more")
    elif launched_rank == 0:
        raise GeaFoamError(
            f"{processes} processes were started, but MPI sees each alone.\n"
            "  Use the mpiexec of the MPI library that mpi4py loads."
        )
    return processes == 1
