"""``kimsim run``, tied to the life of the suite that started it.

The suite holds the other end of this process's standard input and never writes to it. So the
input ends exactly when the suite does, even by SIGKILL, and the run then stops with a checkpoint.
"""

import os
import signal
import sys
import threading

from kimsim.cli import main


def stop_when_orphaned() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=stop_when_orphaned, daemon=True).start()
    sys.exit(main(["run", *sys.argv[1:]]))
