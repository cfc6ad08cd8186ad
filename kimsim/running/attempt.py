"""One attempt at a run, from the user's request to the exit status."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from kimsim import estimates
from kimsim.errors import EXIT_FINISHED, EXIT_STOPPED, KimsimError
from kimsim.io import provenance
from kimsim.io.atomic import FolderLost, write_json
from kimsim.io.checkpoint import write_crash_dump
from kimsim.io.folder import RunFolder
from kimsim.io.inputs import save_config
from kimsim.io.lock import FolderLock, Signature
from kimsim.io.parent import write_parent
from kimsim.io.status import write_status
from kimsim.io.summary import summarize_history
from kimsim.io.timing import total_cost
from kimsim.parallel.aborting import Rendezvous
from kimsim.parallel.agreement import on_root, together
from kimsim.physics.contents import history_columns
from kimsim.running import claim, start_state
from kimsim.running.branching import begin_branch
from kimsim.running.console import Console
from kimsim.running.failure import Failure
from kimsim.running.loop import Loop
from kimsim.running.recorder import Recorder
from kimsim.running.request import RunRequest, has_ended
from kimsim.running.stopping import StopRequest, StopSignals
from kimsim.running.stored import stored_config, stored_parent
from kimsim.running.warnings import start_warnings

if TYPE_CHECKING:
    from mpi4py import MPI

    from kimsim.simulation import Simulation


class Attempt:
    """Every rank makes one, and calls run() or carry_out(). Whatever goes wrong, all ranks end."""

    def __init__(self, comm: MPI.Intracomm, signals: StopSignals, began: float) -> None:
        self._comm, self._signals, self._began = comm, signals, began
        self._console = Console(speaks=comm.rank == 0)
        self._rendezvous = Rendezvous(comm)
        self._lock: FolderLock | None = None
        self._lock_holder = ""
        self._loop: Loop | None = None

    def run(self, read_request: Callable[[], RunRequest]) -> int:
        """For the command: the exit status. Rank 0 reads the request, and a failure is printed."""
        try:
            stop = self._run(on_root(self._comm, read_request))
        except BaseException as error:
            failure = self._fail(Failure.of(error))
            self._console.warn(failure.text)
            self._comm.Barrier()
            return failure.exit_status
        finally:
            self._release()
        return EXIT_STOPPED if stop else EXIT_FINISHED

    def carry_out(self, request: RunRequest) -> StopRequest:
        """For a script: the reason for stopping early, or GO_ON. A failure is raised."""
        try:
            return self._run(request)
        except BaseException as error:
            failure = self._fail(Failure.of(error))
            self._console.log(failure.text)
            if failure.advice:
                error.add_note(failure.advice)
            raise
        finally:
            self._release()

    def _release(self) -> None:
        if self._lock:
            self._lock.release()

    def _run(self, request: RunRequest) -> StopRequest:
        from kimsim.simulation import Simulation  # A broken build is a failure like any other.

        self._console.quiet = request.quiet
        sim = Simulation(request.config, self._comm, resumes=request.resume)
        sim.guard = nullcontext()  # _fail() ends all ranks too, and marks the run as failed first.
        if request.resume and start_state.is_complete(request, sim):
            self._console.say(f"{request.out} is already finished. Raise run.orbits to extend it.")
            return StopRequest.GO_ON
        loop = self._set_up(request, sim)
        stop = loop.run()
        with together(self._comm):  # No rank exits before the report: launchers kill the rest.
            if self._comm.rank == 0 and stop:
                self._report_stop(loop, stop)
            elif self._comm.rank == 0:
                self._report_end(loop)
        return stop

    def _set_up(self, request: RunRequest, sim: Simulation) -> Loop:
        """Take the folder, and bring the simulation and its files to their starting point."""
        folder, console = request.folder, self._console
        parent, passed_over = start_state.parent_checkpoint(request, sim)
        origin, notes = begin_branch(parent, request, sim) if parent else (None, [])
        with together(self._comm):
            if self._comm.rank == 0:
                self._lock = claim.claim(request)
        self._lock_holder = self._comm.bcast(self._lock and self._lock.holder)
        own, damaged = start_state.own_checkpoint(request, sim)
        if own:
            own.restore(sim)
        start = own or parent

        def prepare_folder() -> None:
            before = stored_config(folder) if request.resume else None
            if own is None:
                claim.clear(request)
            claim.tidy(folder, list(damaged))
            if origin and not own:
                write_parent(folder.parent, origin)
            save_config(request.config, folder.config)
            console.log_path = folder.log
            console.say(_headline(sim, folder.path))
            for problem in (passed_over | damaged).values():
                console.warn(f"skipped a damaged checkpoint: {problem}")
            if start:
                start_state.announce(start, sim, console, is_own=own is not None)
                for note in notes:
                    console.say(note)
            elif before:
                for line in start_state.describe_changes(before, request.config):
                    console.say(line)
            for warning in start_warnings(request, self._comm.size, is_new=own is None):
                console.warn(warning)

        on_root(self._comm, prepare_folder)
        console.log_path = folder.log

        recorder = Recorder(folder, sim)
        self._loop = loop = Loop(request, sim, recorder, console, self._signals, self._began)
        # A branch with other physics starts a history of its own, so that no average mixes them.
        if start and (own or not (origin and origin.changes)):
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
        columns = {
            name: history[sim.plugins.free_name(name)] for name in history_columns(sim.config)
        }
        parent = stored_parent(loop.folder)
        summary = {
            **summarize_history(sim.config, columns, sim.supernovae.events),
            "supernovae": len(sim.supernovae),
            "parent": parent.without_site() if parent else None,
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

    def _report_stop(self, loop: Loop, stop: StopRequest) -> None:
        status = loop.progress.status("stopped", stop.name.lower())
        write_status(loop.folder, status)
        cause, way_on = {
            StopRequest.WALLTIME: ("for lack of wall time", "Continue"),
            StopRequest.SIGNAL: ("by a signal", "Continue"),
            StopRequest.STOP_FILE: (
                "by its stop file",
                f"Remove {loop.folder.stop_file}, then continue",
            ),
        }[stop]
        self._console.say(
            f"Stopped {cause} at step {status.steps}, orbit {status.orbit:.3f} of "
            f"{status.orbits:g}, with a checkpoint. {way_on} with --resume."
        )

    def _fail(self, failure: Failure) -> Failure:
        """The failure that all ranks share. If this rank has failed alone, it aborts the job."""
        failures = self._rendezvous.meet(failure)
        if failures is None:
            try:
                self._console.speaks = True
                where = f"rank {self._comm.rank} of {self._comm.size}"
                failure = failure._replace(message=f"{where}: {failure.message}")
                self._console.warn(self._record(failure, writes=True).text)
            finally:
                self._comm.Abort(failure.exit_status)
            return failure
        failure = max(failures, key=lambda each: bool(each.trace))
        if self._loop and all(each.is_numerical for each in failures):
            failure = failure._replace(advice=_dump(self._loop, failure))
        return self._record(failure, writes=self._comm.rank == 0)

    def _record(self, failure: Failure, *, writes: bool) -> Failure:
        """Mark the run as failed, and add the way on."""
        if (loop := self._loop) is None:
            return failure
        if not self._has_folder(loop.folder):
            self._console.log_path = None
            lost = str(FolderLost.of(loop.folder.path))
            # A bug or a plugin's error is still worth reading. A failed write is only a symptom.
            return Failure(lost) if failure.is_in_writing else failure._replace(advice=lost)
        if writes:
            with suppress(KimsimError):
                write_status(loop.folder, loop.progress.status("failed", failure.message))
        return failure._replace(advice=f"{failure.advice}\n{_advice(loop, failure)}".strip())

    def _has_folder(self, folder: RunFolder) -> bool:
        """Any rank can tell, since one that fails alone writes the status itself."""
        if self._lock:
            return self._lock.is_kept()
        try:
            return Signature.read(folder.lock).holder == self._lock_holder
        except OSError:
            return False


def _dump(loop: Loop, failure: Failure) -> str:
    try:
        write_crash_dump(loop.folder.crash_dump, loop.sim, failure.message)
    except KimsimError as error:
        return f"There is no crash dump: {error}"
    return f"The failed state is in {loop.folder.crash_dump}."


def _advice(loop: Loop, failure: Failure) -> str:
    """How to go on after a failure."""
    if not (checkpoints := loop.folder.checkpoints()):
        if loop.progress.checkpoint_step is None:
            return "There is no checkpoint yet; --overwrite starts again."
        return "The run's checkpoints are gone; put one back, or start again with --overwrite."
    path = checkpoints[-1]
    if failure.is_numerical:
        restart = shlex.join(["--restart", str(path)])
        return f"--resume would repeat this. To change a setting: {restart} --out NEW_FOLDER"
    if failure.is_in_plugin:
        restart = shlex.join(["--restart", str(loop.folder.path)])
        return (
            f"The checkpoint {path} is intact, and --resume goes on with the same code. "
            f"After correcting the plugin, run your config with {restart} --out NEW_FOLDER"
        )
    return f"The checkpoint {path} is intact; continue from it with --resume."


def _headline(sim: Simulation, path: Path) -> str:
    config, slab = sim.config, sim.slab
    ranks = f"{slab.size} rank{'s' * (slab.size > 1)}"
    return (
        f"{config.name}: {config.grid.size_text} cells of {config.grid.dx:g} pc, to orbit "
        f"{config.run.orbits:g} ({config.end_time:.0f} Myr), on {ranks} "
        f"({sim.instruction_set}, {config.run.precision}), in {path}"
    )
