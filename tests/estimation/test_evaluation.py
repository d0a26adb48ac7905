import numpy as np

import egomjx
from egomjx.estimation.evaluation import Trial


def test_head_noise_is_seeded_and_differs_between_clips():
    clips = [egomjx.generate("walk", 0)[:60]] * 2
    clean = Trial(clips).heads[0].position
    first, again, other = (
        [head.position - clean for head in Trial(clips, seed=seed, head_noise=1.5).heads] for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first[0], first[1]) and not np.allclose(first[0], other[0])
    assert 0.005 < np.linalg.norm(first, axis=-1).mean() < 0.3
