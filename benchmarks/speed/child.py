"""Run one ``eeg2eeg`` command and print what it cost: ``child.py MODULES COMMAND...``."""

import json
import resource
import sys
import time
from importlib import import_module
from pathlib import Path

from eeg2eeg.cli.main import main


def peak_gigabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts at the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


if __name__ == "__main__":
    for module in sys.argv[1].split():
        import_module(module)
    start, cpu, before = time.perf_counter(), time.process_time(), peak_gigabytes()
    try:
        status = main(sys.argv[2:])
    except SystemExit as stop:  # --help
        status = int(stop.code or 0)
    report = {
        "gigabytes": peak_gigabytes(),
        "net_seconds": time.perf_counter() - start,
        "net_cpu_seconds": time.process_time() - cpu,
        "net_gigabytes": peak_gigabytes() - before,
        "imported_torch": "torch" in sys.modules,
    }
    print(json.dumps(report))
    sys.exit(status)
