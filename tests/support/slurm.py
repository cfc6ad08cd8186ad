"""A real one-node SLURM on loopback, with its own config, munge key, socket and ports."""

import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from support.launch import Result, Word, environment, run

CLIENTS = ("salloc", "sbatch", "scancel", "scontrol", "squeue", "srun")
PROGRAMS = ("munged", "slurmctld", "slurmd", *CLIENTS)
#: More than the machine may have, so that a whole array runs at once.
CPUS = 16
#: Seconds.
PATIENCE = 120.0

CONFIG = """\
ClusterName=kimsim
SlurmctldHost={host}({address})
SlurmctldPort={controller_port}
SlurmdPort={node_port}
SlurmUser={user}
SlurmdUser={user}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
# A requeued job waits for cred_expire seconds, and 5 is the least that SLURM accepts.
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
TmpFS={home}
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=100
SchedulerType=sched/builtin
SchedulerParameters=sched_interval=1,batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName=node NodeHostname={host} NodeAddr={address} CPUs={cpus} RealMemory=16000
PartitionName=main Nodes=node PriorityTier=2 Default=YES
PartitionName=other Nodes=node PriorityTier=2
PartitionName=spare Nodes=node PriorityTier=1 GraceTime=300 MaxTime=10
"""


class Unavailable(Exception):
    """This machine cannot provide a test's cluster."""


class Cluster:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.variables = {"SLURM_CONF": str(home / "slurm.conf")}

    def run(self, *command: Word, cwd: Path | None = None, env=None, check: bool = True) -> Result:
        """Run a command that talks to this cluster."""
        return run(command, cwd=cwd, env=self.variables | (env or {}), check=check)

    def tasks(self, job: str) -> dict[str, dict[str, str]]:
        """What scontrol knows of each task of an array, by index."""
        lines = self.run("scontrol", "--oneliner", "show", "job", job).stdout.splitlines()
        records = [dict(word.partition("=")[::2] for word in line.split()) for line in lines]
        return {record["ArrayTaskId"]: record for record in records}

    def active(self, *jobs: str) -> list[str]:
        """The tasks of these jobs, or of all, that are pending, running or completing."""
        tasks = self.run("squeue", "--noheader", "--array", "-o", "%i").stdout.split()
        return [task for task in tasks if not jobs or task.partition("_")[0] in jobs]

    def wait(self, *jobs: str) -> None:
        wait_until(lambda: not self.active(*jobs), f"jobs {jobs} to leave the queue")

    def logs(self) -> str:
        return "\n".join(path.read_text()[-2000:] for path in sorted(self.home.glob("*.log")))


def wait_until(condition: Callable[[], object], what: str, seconds: float = PATIENCE) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:.0f} s for {what}")
        time.sleep(0.2)


@contextmanager
def private_cluster() -> Iterator[Cluster]:
    """Start the daemons, and stop them and every job when the block ends."""
    programs = _find_programs()
    with ExitStack() as stack:
        # Not under pytest's folder: sockets need short paths, and munged a world-readable one.
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        cluster = Cluster(home)
        _configure(home)

        def start(name: str, *arguments: str) -> None:
            stack.enter_context(_daemon(cluster, programs[name], *arguments))

        try:
            files = (f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed"))
            start("munged", "--foreground", f"--socket={home}/munge.socket", *files)
            wait_until((home / "munge.socket").exists, "munged", 10)
            start("slurmctld", "-D")
            start("slurmd", "-D", "-N", "node")
            wait_until(lambda: _is_idle(cluster), "the node to come up", 30)
        except TimeoutError as error:
            raise Unavailable(f"{error}\n{cluster.logs()}") from None
        try:
            yield cluster
        finally:
            if tasks := cluster.active():
                cluster.run("scancel", *tasks, check=False)
                cluster.wait()


def _find_programs() -> dict[str, str]:
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    found = {name: shutil.which(name, path=path) or "" for name in PROGRAMS}
    if missing := [name for name in PROGRAMS if not found[name]]:
        raise Unavailable(f"not installed: {', '.join(missing)}")
    return found


def _loopback_address() -> str:
    """The address of this host's name, which is where NoInAddrAny makes SLURM listen."""
    host = socket.gethostname()
    with suppress(OSError):
        if ipaddress.ip_address(address := socket.gethostbyname(host)).is_loopback:
            return address
    raise Unavailable(f"the host's name, {host}, has no loopback address in /etc/hosts")


def _configure(home: Path) -> None:
    home.chmod(0o755)
    for name in ("state", "spool"):
        (home / name).mkdir()
    (home / "munge.key").write_bytes(os.urandom(128))
    (home / "munge.key").chmod(0o600)
    address = _loopback_address()
    with socket.create_server((address, 0)) as one, socket.create_server((address, 0)) as two:
        ports = {"controller_port": one.getsockname()[1], "node_port": two.getsockname()[1]}
    host, user = socket.gethostname().partition(".")[0], getpass.getuser()
    text = CONFIG.format(home=home, host=host, address=address, user=user, cpus=CPUS, **ports)
    (home / "slurm.conf").write_text(text)


@contextmanager
def _daemon(cluster: Cluster, program: str, *arguments: str) -> Iterator[None]:
    with (cluster.home / f"{Path(program).name}.log").open("w") as log:
        process = subprocess.Popen(
            [program, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            cwd=cluster.home,
            env=environment(cluster.variables),
        )
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _is_idle(cluster: Cluster) -> bool:
    return "State=IDLE " in cluster.run("scontrol", "show", "node", "node", check=False).stdout
