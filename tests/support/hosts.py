"""Two hosts on this machine: network namespaces with names of their own, joined by one cable.

Neither has any other link, and the machine's own network is not changed. They share its files.
"""

import os
import shlex
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from support.batch import write_program
from support.launch import Word, run, started
from support.slurm import Unavailable

#: A range that is reserved for documentation.
ADDRESSES = ("192.0.2.1", "192.0.2.2")
CABLE = "cable"
#: Debian keeps ip here, which is not on every user's PATH.
IP = shutil.which("ip", path=f"{os.environ['PATH']}:/usr/sbin:/sbin") or "ip"


@dataclass(frozen=True)
class Host:
    #: The process that keeps the namespaces alive.
    pid: int

    def command(self, *words: Word) -> list[str]:
        """The words that run a command on this host."""
        enter = ("nsenter", f"--target={self.pid}", "--user", "--preserve-credentials")
        return [*enter, "--net", "--uts", *map(str, words)]

    def ip(self, words: str) -> None:
        result = run(self.command(IP, *words.split()))
        if result.returncode:
            raise Unavailable(f"ip {words}: {result.stderr.strip()}")

    def has(self, pid: int) -> bool:
        """Whether a process runs on this host."""
        return os.readlink(f"/proc/{pid}/ns/net") == os.readlink(f"/proc/{self.pid}/ns/net")

    def bytes_received(self) -> int:
        table = Path(f"/proc/{self.pid}/net/dev").read_text()
        return int(table.partition(f"{CABLE}:")[2].split()[0])


@dataclass(frozen=True)
class Network:
    near: Host
    far: Host
    #: What stands in for ssh.
    agent: Path

    def mpirun(self, near_ranks: int, far_ranks: int) -> list[str]:
        """The words that start ranks on both hosts, with TCP as their only way to talk."""
        settings = {
            "plm_rsh_agent": self.agent,
            "btl": "self,tcp",
            "btl_tcp_if_include": CABLE,
            "oob_tcp_if_include": CABLE,
            "sharedfp": "^sm",
        }
        return self.near.command(
            *("mpirun", "--allow-run-as-root", "-n", near_ranks + far_ranks),
            *("--host", f"{ADDRESSES[0]}:{near_ranks},{ADDRESSES[1]}:{far_ranks}"),
            *(word for setting in settings.items() for word in ("--mca", *setting)),
        )


@contextmanager
def two_hosts(folder: Path) -> Iterator[Network]:
    """The namespaces last as long as the block."""
    if missing := [name for name in ("unshare", "nsenter", IP) if not shutil.which(name)]:
        raise Unavailable(f"not installed: {', '.join(missing)}")
    if "Open MPI" not in run(["mpirun", "--version"]).stdout:
        raise Unavailable("the hosts are set up for Open MPI's mpirun")
    with ExitStack() as stack:
        first = ["unshare", "--user", "--map-root-user", "--net", "--uts"]
        near = stack.enter_context(_host("near", first))
        far = stack.enter_context(_host("far", near.command("unshare", "--net", "--uts")))
        near.ip(f"link add {CABLE} type veth peer name {CABLE} netns {far.pid}")
        for host, address in zip((near, far), ADDRESSES, strict=True):
            host.ip(f"address add {address}/24 dev {CABLE}")
            host.ip(f"link set {CABLE} up")
            host.ip("link set lo up")
        enter = shlex.join(["nsenter", f"--target={far.pid}", "--net", "--uts"])
        write_program(folder / "agent", f'shift; exec {enter} bash -c "$*"')
        yield Network(near, far, folder / "agent")


@contextmanager
def _host(name: str, unshare: list[str]) -> Iterator[Host]:
    script = f"hostname {name} && echo up && exec sleep infinity"
    with started([*unshare, "sh", "-c", script]) as process:
        if process.stdout.readline() != "up\n":
            raise Unavailable(process.stderr.read().strip())
        yield Host(process.pid)
