"""One attempt at a run, from the user's request to its report or its failure."""

from collections.abc import Callable
from contextlib import nullcontext, suppress

from mpi4py import MPI

from kimsim import estimates
from kimsim.errors import KimsimError, NumericalError
from kimsim.io import provenance
from kimsim.io.atomic import FolderLost, WriteError, write_json, writing
from kimsim.io.checkpoint import write_crash_dump
from kimsim.io.folder import RunFolder
from kimsim.io.lock import FolderLock, Signature, is_held
from kimsim.io.parent import Parent
from kimsim.io.summary import summarize_history
from kimsim.parallel.aborting import Guard
from kimsim.parallel.agreement import on_root
from kimsim.physics.contents import history_columns
from kimsim.running import claim
from kimsim.running.console import Console
from kimsim.running.failure import Failure
from kimsim.running.loop import Loop
from kimsim.running.request import RunRequest
from kimsim.running.start import Start
from kimsim.running.stopping import STOP_CAUSES, StopRequest, StopSignals
from kimsim.running.stored import if_sound
from kimsim.simulation import Simulation


class Attempt:
    """Every rank makes one, and calls carry_out(). Whatever goes wrong, all ranks end."""

    def __init__(self, comm: MPI.Intracomm, signals: StopSignals) -> None:
        self._comm, self._signals = comm, signals
        self.console = Console(speaks=comm.rank == 0)
        self._guard = Guard(comm)
        self._lock: FolderLock | None = None
        self._lock_holder = ""
        self._loop: Loop | None = None
        #: Once carry_out() has raised, the failure that all ranks share.
        self.failure: Failure | None = None

    def carry_out(self, read_request: Callable[[], RunRequest]) -> StopRequest:
        """The reason for stopping early, or GO_ON. Rank 0 reads the request for all."""
        try:
            self.request = on_root(self._comm, read_request)
            return self._run(self.request)
        except BaseException as error:
            self.failure = self._fail(Failure(error))
            self.console.log(str(self.failure))
            if self.failure.advice:
                error.add_note("\n".join(self.failure.advice))
            raise
        finally:
            if self._lock:
                self._lock.release()

    def _run(self, request: RunRequest) -> StopRequest:
        comm, console = self._comm, self.console
        console.quiet = request.quiet
        sim = Simulation(request.config, comm, resumes=request.resume)
        sim.guard = nullcontext()  # _fail() ends all ranks too, and marks the run as failed first.
        start = Start(request, sim)
        if start.is_needless():
            console.say(f"{request.out} is already finished. Raise run.orbits to extend it.")
            return StopRequest.GO_ON
        start.branch()
        self._lock_holder = on_root(comm, self._take_folder)
        start.resume()
        on_root(comm, lambda: start.prepare_folder(console))
        console.log_path = request.folder.log
        self._loop = loop = Loop(request, sim, console, self._signals)
        stop = loop.run(start)
        # No rank exits before the report: launchers kill the rest.
        on_root(comm, lambda: _report_stop(loop, stop) if stop else _report_end(loop))
        return stop

    def _take_folder(self) -> str:
        folder = self.request.folder
        with writing(folder.path):
            if not is_held(folder.lock):  # Refuse before writing anything, even the lock.
                claim.refuse_harm(self.request)
            folder.path.mkdir(parents=True, exist_ok=True)
            self._lock = FolderLock(folder.lock)
            claim.refuse_harm(self.request)
        return self._lock.holder

    def _fail(self, failure: Failure) -> Failure:
        """The failure that all ranks share. If this rank has failed alone, it aborts the job."""
        failures = self._guard.meet(failure)
        if failures is None:
            try:
                self.console.speaks = True
                failure.message = f"rank {self._comm.rank} of {self._comm.size}: {failure.message}"
                self.console.warn(str(self._record(failure)))
            finally:
                self._comm.Abort(failure.exit_status)
            return failure
        failure = max(failures, key=lambda each: bool(each.trace))
        if (loop := self._loop) and all(issubclass(each.kind, NumericalError) for each in failures):
            try:
                write_crash_dump(loop.folder.crash_dump, loop.sim, failure.message)
                failure.advice.append(f"The failed state is in {loop.folder.crash_dump}.")
            except KimsimError as error:
                failure.advice.append(f"There is no crash dump: {error}")
        return self._record(failure)

    def _record(self, failure: Failure) -> Failure:
        """Mark the run as failed, and add the way on."""
        if (loop := self._loop) is None:
            return failure
        if not self._has_folder(loop.folder):
            self.console.log_path = None
            lost = FolderLost.of(loop.folder.path)
            # A bug or a plugin's error is still worth reading. A failed write is only a symptom.
            failure.advice = [str(lost)]
            return Failure(lost) if issubclass(failure.kind, WriteError) else failure
        if self.console.speaks:
            with suppress(KimsimError):
                loop.progress.status("failed", failure.message).write(loop.folder.status)
        failure.advice.append(
            failure.way_on(loop.folder, loop.progress.checkpoint_step is not None)
        )
        return failure

    def _has_folder(self, folder: RunFolder) -> bool:
        """Any rank can tell, since one that fails alone writes the status itself."""
        if self._lock:
            return self._lock.is_kept()
        try:
            return Signature.read(folder.lock).holder == self._lock_holder
        except OSError:
            return False


def _report_end(loop: Loop) -> None:
    from kimsim.running.closing import closing_table

    sim, folder, history = loop.sim, loop.folder, loop.recorder.history
    columns = {name: history[sim.plugins.free_name(name)] for name in history_columns(sim.config)}
    parent = if_sound(Parent.read, folder.parent)
    summary = {
        **summarize_history(sim.config, columns, sim.supernovae.events),
        "supernovae": len(sim.supernovae),
        "parent": parent.without_site() if parent else None,
        **loop.progress.timing.totals(estimates.cells(sim.config)),
        "ranks": sim.slab.size,
        "instruction_set": sim.instruction_set,
        "cpu": provenance.cpu_model(),
        "versions": provenance.versions(),
        "commit": provenance.commit(),
    }
    write_json(folder.summary, summary)
    loop.progress.status("finished").write(folder.status)
    loop.console.say(f"{closing_table(sim.config, summary)}\nResults are in {folder.path}")


def _report_stop(loop: Loop, stop: StopRequest) -> None:
    status = loop.progress.status("stopped", stop.name.lower())
    status.write(loop.folder.status)
    is_held = stop == StopRequest.STOP_FILE
    way_on = f"Remove {loop.folder.stop_file}, then continue" if is_held else "Continue"
    loop.console.say(
        f"Stopped by {STOP_CAUSES[stop.name.lower()]} at step {status.steps}, orbit "
        f"{status.orbit:.3f} of {status.orbits:g}, with a checkpoint. {way_on} with --resume."
    )
