"""One entry point for each method: `python -m train.uhc`."""

import sys

from egomjx import stopping

# Under `python -m train.METHOD` this runs before the trainer's imports, which take seconds. Until Python has found the
# module, it leaves "-m" in place of the program's name.
if sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)].removeprefix("-m").startswith("train."):
    stopping.listen()
