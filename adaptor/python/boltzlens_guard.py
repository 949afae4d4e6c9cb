"""The only script that Catalyst sees. It is imported once for each pipeline, and stands for it."""

import os
import sys

if "boltzlens_host" not in sys.modules:
    sys.dont_write_bytecode = True
    sys.path.insert(0, os.environ["BOLTZLENS_HOST_PYTHON"])

from boltzlens_host import entry  # noqa: E402

_pipeline = entry.next_pipeline()
options = _pipeline.options
catalyst_execute = _pipeline.execute
catalyst_finalize = _pipeline.finalize
