import json

import numpy as np
import pytest

from tests.processes import finished

SCRIPT = """
import json, sys
from egomjx.cli.main import main
from egomjx.control import programs

traced, trace = [], programs._traced
programs._traced = lambda *arguments: traced.append(1) or trace(*arguments)
main()
print(json.dumps([len(traced), sorted({"av", "cv2", "egomjx.retarget"} & set(sys.modules))]))
"""


@pytest.mark.slow
def test_second_estimate_traces_nothing_and_gives_the_same_body(tmp_path):
    log, rows = tmp_path / "head.tum", [[frame / 30, frame / 40, 0, 1.6, 0, 0, 0, 1] for frame in range(60)]
    np.savetxt(log, rows)
    outputs = [tmp_path / f"{run}.glb" for run in range(2)]
    runs = [finished("-c", SCRIPT, "estimate", log, "-o", output, EGOMJX_CACHE=tmp_path) for output in outputs]
    assert list(map(json.loads, runs)) == [[3, []], [0, []]]
    assert outputs[0].read_bytes() == outputs[1].read_bytes()
