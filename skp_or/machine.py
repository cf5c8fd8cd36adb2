"""What this process may use: its cores, and an interpreter for further processes."""

import os
import sys
from pathlib import Path


def cores() -> int:
    """How many cores this process may use."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def can_start_python() -> bool:
    """Whether there is an interpreter to start. An application that embeds Python has none."""
    return not getattr(sys, "frozen", False) and "python" in Path(sys.executable or "").name.lower()
