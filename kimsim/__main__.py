"""``python -m kimsim``."""

import sys

from kimsim.cli import main

if __name__ == "__main__":
    sys.exit(main())
