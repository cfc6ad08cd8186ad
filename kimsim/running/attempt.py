"""One attempt at a run, from the user's request to the exit status."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from kimsim.config import dump_config, estimates, physics_changes
from kimsim.errors import EXIT_FINISHED, EXIT_STOPPED, KimsimError
from kimsim.io import provenance
from kimsim.io.atomic import write_json, write_text
from kimsim.io.checkpoint import write_crash_dump
from kimsim.io.collective import has_parallel_hdf5
from kimsim.io.lock import FolderLock
from kimsim.io.status import write_status
from kimsim.io.summary import summarize_history
from kimsim.io.timing import total_cost
from kimsim.parallel.agreement import on_root, together
from kimsim.quantities import HISTORY
from kimsim.running import claim, origin
from kimsim.running.console import Console
from kimsim.running.failure import Failure, Rendezvous
from kimsim.running.loop import Loop
from kimsim.running.recorder import Recorder
from kimsim.running.request import Request, has_ended
from kimsim.running.stopping import StopSignals, Wish

if TYPE_CHECKING:
    from mpi4py import MPI

    from kimsim.simulation import Simulation

SERIAL_HDF5 = (
    "this h5py is serial, so output goes through rank 0. For parallel output, rebuild h5py with "
    "CC=mpicc HDF5_MPI=ON; 'kimsim doctor' prints the commands."
)


class Attempt:
    """Every rank makes one, and calls run()."""

    def __init__(self, comm: MPI.Intracomm, signals: StopSignals, began: float) -> None:
        self._comm, self._signals, self._began = comm, signals, began
        self._console = Console(speaks=comm.rank == 0)
        self._lock: FolderLock | None = None
        self._loop: Loop | None = None

    def run(self, read_request: Callable[[], Request]) -> int:
        """Carry out the request, which rank 0 reads. Whatever goes wrong, all ranks end."""
        rendezvous = Rendezvous(self._comm)
        try:
            return self._run(on_root(self._comm, read_request))
        except BaseException as error:
            return self._fail(Failure.of(error), rendezvous)
        finally:
            if self._lock:
                self._lock.release()

    def _run(self, request: Request) -> int:
        from kimsim.simulation import Simulation  # A broken build is a failure like any other.

        self._console.quiet = request.quiet
        sim = Simulation(request.config, self._comm)
        if request.resume and origin.is_complete(request, sim):
            self._console.say(f"{request.out} is already finished. Raise run.orbits to extend it.")
            return EXIT_FINISHED
        loop = self._set_up(request, sim)
        stop = loop.run()
        with together(self._comm):  # No rank exits before the last word: launchers kill the rest.
            if self._comm.rank == 0 and stop:
                self._report_stop(loop, stop)
            elif self._comm.rank == 0:
                self._report_end(loop)
        return EXIT_STOPPED if stop else EXIT_FINISHED

    def _set_up(self, request: Request, sim: Simulation) -> Loop:
        """Take the folder, and bring the simulation and its files to their starting point."""
        folder, console = request.folder, self._console
        parent = origin.parent_checkpoint(request, sim)
        with together(self._comm):
            if self._comm.rank == 0:
                self._lock = claim.claim(request)
        own, damaged = origin.own_checkpoint(request, sim)
        if start := own or parent:
            start.restore(sim)

        def prepare_folder() -> None:
            if own is None:
                claim.clear(request)
            claim.tidy(folder, list(damaged))
            write_text(folder.config, dump_config(request.config))

        on_root(self._comm, prepare_folder)
        console.log_path = folder.log
        console.say(_headline(sim, folder.path))
        for problem in damaged.values():
            console.warn(f"skipped a damaged checkpoint: {problem}")
        if start:
            origin.announce(start, sim, console, is_own=own is not None)
        if (
            self._comm.size > 1
            and sim.config.output.writer == "parallel"
            and not has_parallel_hdf5()
        ):
            console.warn(SERIAL_HDF5)

        recorder = Recorder(folder, sim)
        self._loop = loop = Loop(request, sim, recorder, console, self._signals, self._began)
        # A branch with other physics starts a history of its own, so that no average mixes them.
        if start and not physics_changes(start.config(), request.config):
            recorder.inherit(start, will_go_on=not has_ended(sim.config, sim.time, sim.steps))
        else:
            recorder.begin()
        if own:
            loop.progress.checkpoint_step = own.steps
            recorder.cut_back(own)
        elif parent:
            recorder.write_if_due()
            loop.checkpoint()  # From here on, --resume needs nothing of the parent.
        return loop

    def _report_end(self, loop: Loop) -> None:
        from kimsim.running.closing import closing_table

        sim, history = loop.sim, loop.recorder.history
        summary = {
            **summarize_history(sim.config, {name: history[name] for name in HISTORY}),
            "supernovae": len(sim.supernovae),
            **total_cost(loop.stopwatch.tries, cells=estimates.cells(sim.config)),
            "ranks": sim.slab.size,
            "instruction_set": sim.instruction_set,
            "cpu": provenance.cpu_model(),
            "versions": provenance.versions(),
            "commit": provenance.commit(),
        }
        write_json(loop.folder.summary, summary)
        write_status(loop.folder, loop.progress.status("finished"))
        self._console.say(closing_table(sim.config, summary))
        self._console.say(f"Results are in {loop.folder.path}")

    def _report_stop(self, loop: Loop, stop: Wish) -> None:
        status = loop.progress.status("stopped", stop.name.lower())
        write_status(loop.folder, status)
        cause, way_on = {
            Wish.WALLTIME: ("for lack of wall time", "Continue"),
            Wish.SIGNAL: ("by a signal", "Continue"),
            Wish.STOP_FILE: ("by its stop file", f"Remove {loop.folder.stop_file}, then continue"),
        }[stop]
        self._console.say(
            f"Stopped {cause} at step {status.steps}, orbit {status.orbit:.3f} of "
            f"{status.orbits:g}, with a checkpoint. {way_on} with --resume."
        )

    def _fail(self, failure: Failure, rendezvous: Rendezvous) -> int:
        failures = rendezvous.meet(failure)
        if failures is None:
            try:
                self._console.speaks = True
                where = f"rank {self._comm.rank} of {self._comm.size}"
                self._report_failure(failure._replace(message=f"{where}: {failure.message}"))
            finally:
                self._comm.Abort(failure.exit_status)
            return failure.exit_status
        failure = max(failures, key=lambda each: bool(each.trace))
        if self._loop and all(each.is_numerical for each in failures):
            failure = self._dump(self._loop, failure)
        if self._comm.rank == 0:
            self._report_failure(failure)
        self._comm.Barrier()
        return failure.exit_status

    def _dump(self, loop: Loop, failure: Failure) -> Failure:
        try:
            write_crash_dump(loop.folder.crash_dump, loop.sim, failure.message)
            note = f"The failed state is in {loop.folder.crash_dump}."
        except KimsimError as error:
            note = f"There is no crash dump: {error}"
        return failure._replace(message=f"{failure.message}\n{note}")

    def _report_failure(self, failure: Failure) -> None:
        loop, advice = self._loop, ""
        if loop:
            with suppress(KimsimError):
                write_status(loop.folder, loop.progress.status("failed", failure.message))
            advice = _advice(loop, failure)
        parts = (failure.message, failure.trace.strip(), advice)
        self._console.warn("\n".join(filter(None, parts)))


def _advice(loop: Loop, failure: Failure) -> str:
    """How to go on after a failure."""
    if loop.progress.checkpoint_step is None:
        return "There is no checkpoint yet; --overwrite starts again."
    path = loop.folder.checkpoint(loop.progress.checkpoint_step)
    if failure.is_numerical:
        restart = shlex.join(["--restart", str(path)])
        return f"--resume would repeat this. To change a setting: {restart} --out NEW_FOLDER"
    return f"The checkpoint {path} is intact; continue from it with --resume."


def _headline(sim: Simulation, path: Path) -> str:
    config, slab = sim.config, sim.slab
    ranks = f"{slab.size} rank{'s' * (slab.size > 1)}"
    return (
        f"{config.name}: {config.grid.size_text} cells of {config.grid.dx:g} pc, to orbit "
        f"{config.run.orbits:g} ({config.end_time:.0f} Myr), on {ranks} "
        f"({sim.instruction_set}, {config.run.precision}), in {path}"
    )
