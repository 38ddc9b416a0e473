"""Run nec2c on a deck, and write the feed impedance in its report as Touchstone."""

import re
import subprocess
import sys
from pathlib import Path

deck, output = sys.argv[1:]
subprocess.run(["nec2c", "-i", deck, "-o", "report.txt"], check=True)
report = Path("report.txt").read_text()

megahertz = re.findall(r"FREQUENCY\s*:\s*(\S+) MHz", report)
feeds = re.findall(r"ANTENNA INPUT PARAMETERS.*\n.*\n.*\n(.*)", report)
lines = ["# MHz S RI R 50"]
for frequency, feed in zip(megahertz, feeds, strict=True):
    z = complex(*map(float, feed.split()[6:8]))
    s = (z - 50) / (z + 50)
    lines.append(f"{frequency} {s.real} {s.imag}")
Path(output).write_text("\n".join(lines) + "\n")
