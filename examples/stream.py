"""A body for each pose as it arrives, 0.2 s late: python examples/stream.py"""

from pathlib import Path

import egomjx

# The log stands in for a headset. A stream takes 30 poses a second, with Z up and the floor at z = 0.
head = egomjx.read_head(Path(__file__).with_name("walk.csv"))[:150]
stream = egomjx.Stream(height=head.height, delay=6)

bodies = []
for frame in range(len(head)):
    body = stream.push(head.position[frame], head.world_from_head[frame], hands=head.hands.at(frame))
    if body is None:  # The first frames have only filled the delay.
        continue
    bodies.append(body)
    if body.frame % 30 == 0:
        x, y, z = body.joints[0]
        print(f"{body.frame / 30:.0f} s: the pelvis is at ({x:.2f}, {y:.2f}, {z:.2f}) m")
bodies += stream.finish()

print(f"{len(bodies)} bodies for {len(head)} poses, with {sum(body.reset for body in bodies)} resets.")
