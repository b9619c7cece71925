"""The `adertrans-gpu` command."""

import signal
import sys

from . import _core


def main() -> None:
    # Python's handler would only run once the command is over.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.execute(["adertrans-gpu", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
