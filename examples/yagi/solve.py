"""Run nec2c on a deck. Write its feed impedance as Touchstone, and its pattern as gain.csv."""

import re
import subprocess
import sys
from pathlib import Path

deck, output = sys.argv[1:]
subprocess.run(["nec2c", "-i", deck, "-o", "report.txt"], check=True)

network, pattern = ["# MHz S RI R 50"], ["freq [MHz],gain_dBi,front_to_back_dB"]
for part in re.split(r"FREQUENCY\s*:", Path("report.txt").read_text())[1:]:
    megahertz = part.split()[0]
    feed = part.partition("ANTENNA INPUT PARAMETERS")[2].splitlines()[3].split()
    z = complex(float(feed[6]), float(feed[7]))
    s = (z - 50) / (z + 50)
    network.append(f"{megahertz} {s.real} {s.imag}")
    directions = part.partition("RADIATION PATTERNS")[2].splitlines()[5:7]
    front, back = (float(row.split()[4]) for row in directions)
    pattern.append(f"{megahertz},{front},{front - back}")
Path(output).write_text("\n".join(network) + "\n")
Path("gain.csv").write_text("\n".join(pattern) + "\n")
