"""A run never harms another, dead or alive."""

import errno
import fcntl
import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from support.burst import BURST, burst_here, contents, differences, wait_until
from support.launch import kill, kimsim_command, started

from kimsim.io import lock
from kimsim.io.lock import FolderBusy, FolderLock, is_held
from kimsim.io.status import read_status


def test_a_new_run_does_not_overwrite_an_old_one(finished, capsys):
    before = contents(finished)
    for arguments in ((), ("name=other",)):
        assert burst_here(finished, *arguments) == 2
        assert "--resume" in capsys.readouterr().err
    assert burst_here(finished, "name=other", "run.orbits=1", "--resume") == 2
    assert "name was burst" in capsys.readouterr().err
    assert contents(finished) == before


def test_overwrite_deletes_the_old_run_and_nothing_else(unbroken, folder):
    assert burst_here(folder, "name=old", "run.orbits=0.02", "run.seed=2") == 0
    (folder / "STOP").touch()
    own = [folder / "notes.txt", folder / "checkpoints/best.h5", folder / "profiles/plot.py"]
    for path in own:
        path.write_text("mine")
    assert burst_here(folder, "--overwrite") == 0
    for path in own:
        assert path.read_text() == "mine"
        path.unlink()
    assert differences(folder, unbroken) == []


def test_a_file_in_place_of_the_folder_is_bad_input(tmp_path, capsys):
    (tmp_path / "file").write_text("mine")
    for out in ("file", "file/run"):
        assert burst_here(tmp_path / out, "--overwrite") == 2
        assert "is not a folder" in capsys.readouterr().err


def test_a_live_job_keeps_others_out_and_a_dead_one_does_not(folder, capsys):
    endless = ("run.orbits=1e6", "output.snapshot_every=null")
    with started(kimsim_command(*BURST, *endless, "--out", folder)) as process:
        wait_until(lambda: read_status(folder), process)
        for flag in ("--resume", "--overwrite"):
            assert burst_here(folder, *endless, flag) == 1
            assert f"live job (process {process.pid} " in capsys.readouterr().err
        assert read_status(folder).state == "running"
        kill(process)
    assert read_status(folder).state == "killed"
    assert burst_here(folder, *endless, "--resume", "--walltime", "0") == 75


@pytest.fixture(params=["no locks", "locks local to a node"])
def blind_lock(request, monkeypatch, tmp_path):
    """A lock's path on a file system where flock tells nothing of a job on another node."""

    def flock(descriptor, operation):
        if request.param == "no locks":
            raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.02)
    return tmp_path / ".lock"


def test_the_heartbeat_of_a_job_on_another_node_keeps_others_out(blind_lock, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(socket, "gethostname", lambda: "node7")
        held = FolderLock(blind_lock)
    assert is_held(blind_lock)
    with pytest.raises(FolderBusy, match="on node7"):
        FolderLock(blind_lock)
    held.release()
    assert not is_held(blind_lock)
    FolderLock(blind_lock).release()


def test_a_silent_job_on_another_node_blocks_nobody(blind_lock, monkeypatch):
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.1)
    blind_lock.write_text("process 1 on node7")
    FolderLock(blind_lock).release()

    blind_lock.write_text("process 1 on node7")
    os.utime(blind_lock, (time.time() - 3600,) * 2)
    assert not is_held(blind_lock)


def test_of_jobs_that_start_together_on_other_nodes_one_takes_the_folder(blind_lock, monkeypatch):
    write, nodes = os.pwrite, 4
    together = threading.Barrier(nodes)
    monkeypatch.setattr(socket, "gethostname", lambda: threading.current_thread().name)
    monkeypatch.setattr(os, "pwrite", lambda *arguments: time.sleep(0.005) or write(*arguments))

    def start(_node):
        together.wait()
        with suppress(FolderBusy):
            return FolderLock(blind_lock)

    with ThreadPoolExecutor(nodes) as pool:
        for _ in range(10):
            held = list(filter(None, pool.map(start, range(nodes))))
            for each in held:
                each.release()
            assert len(held) == 1
    assert list(blind_lock.parent.iterdir()) == [blind_lock]


def test_a_job_that_died_while_it_signed_blocks_nobody(blind_lock, monkeypatch):
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.1)
    blind_lock.with_name(".lock-gate0").write_text("process 1 on node7")
    FolderLock(blind_lock).release()
    assert list(blind_lock.parent.iterdir()) == [blind_lock]


def test_a_job_that_was_given_up_for_dead_does_not_sign_its_successor_out(blind_lock):
    held = FolderLock(blind_lock)
    blind_lock.write_text("process 1 on node7")
    held.release()
    assert is_held(blind_lock)
