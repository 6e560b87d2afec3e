"""Runs every benchmark, each in a process of its own. `python -m benchmarks.stress` runs one."""

import subprocess
import sys
from pathlib import Path

for file in sorted(Path(__file__).parent.glob("[!_]*.py")):
    if '__name__ == "__main__"' in file.read_text():
        print(f"\n{file.stem}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{file.stem}"], check=True)
