"""From a headset's log to an animation: python examples/animate.py [LOG]"""

import sys
from pathlib import Path

import egomjx

log = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("walk.csv")
head = egomjx.read_head(log)
print(*head.notes, sep="\n")  # What was assumed about the log's axes, units and floor.

result = egomjx.estimate(head)
egomjx.write(result.motion, "body.bvh")
egomjx.write(result.motion, "body.html", head=head, report=result.report, dynamics=result.dynamics)

print(f"The head is {result.report['head_error_mm']:.0f} mm from the headset, with {result.report['resets']} resets.")
print("Wrote body.bvh, and body.html to open in a browser.")
