"""The `salvo` command."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    """Becomes the program that the package holds."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the program would inherit that
    os.execv(Path(__file__).parent / "bin/salvo", ["salvo", *sys.argv[1:]])


if __name__ == "__main__":
    main()
