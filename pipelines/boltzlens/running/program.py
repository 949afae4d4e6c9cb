"""The command `boltzlens` that pip installs."""

import os
import signal
import sys

from . import native


def main() -> None:
    try:
        program = native.prefix() / "bin" / "boltzlens"
    except native.Error as error:
        sys.exit(f"boltzlens: {error}")
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and that is inherited
    os.execv(program, [str(program), *sys.argv[1:]])
