"""Starts `beamschedd`, having set what must be set before NumPy loads or any thread starts."""

import os
import signal
import sys


def main() -> None:
    # Until the loop is there to handle them, these wait. An early SIGHUP would otherwise end the process.
    signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGTERM, signal.SIGINT, signal.SIGHUP))
    # Our products are tiny. More threads would only add memory and jitter.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # structlog would load rich, for tracebacks that we never print, at a tenth of our memory.
    sys.modules.setdefault("rich", None)  # type: ignore[arg-type]
    from .service.host.memory import return_large_blocks
    from .service.main import run

    return_large_blocks()
    sys.exit(run())


if __name__ == "__main__":
    main()
