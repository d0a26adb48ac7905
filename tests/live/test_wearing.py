import numpy as np

from tests.live.headset import played, traffic, walker

NO_HANDS = np.full((2, 3), np.nan)


def noise(time, size):
    return np.random.default_rng(round(1000 * time)).normal(0, size, 3)


def to_a_desk_and_back(time):
    """Off at 3 s, on a desk from 4.5 s to 8 s, and on again at 9.5 s."""
    eyes, turn, hands = walker(np.interp(time, [0, 3, 9.5, 19.5], [0, 3, 3, 13]))
    lowered = np.interp(time, [3, 4.5, 8, 9.5], [0, 1, 1, 0])
    return eyes + lowered * np.array([0.3, 0.4, -0.8]) + noise(time, 2e-4), turn, NO_HANDS if lowered else hands


def test_body_stands_where_it_was_while_the_headset_lies_on_a_desk():
    seen = played(traffic(11, to_a_desk_and_back, rate=30))
    held = [avatar for avatar in seen.avatars if 6.5 < avatar.seconds < 8]
    assert len(held) >= 44
    assert all(avatar.wearer is None and avatar.qpos is held[0].qpos for avatar in held)
    assert np.linalg.norm(held[0].qpos[:2] - walker(3)[0][:2]) < 0.4  # The desk is 0.5 m further on.
    assert all(avatar.wearer for avatar in seen.avatars if 8.5 < avatar.seconds < 11)
    assert [("taken off" in remark, "picked up" in remark) for remark in seen.remarks[1:]] == [(1, 0), (0, 1)]
    assert (len(seen.frames), seen.session.tally.restarts) == (330, 1)


def test_wearer_who_stands_still_is_followed():
    def wearer(time):
        eyes, turn, hands = walker(0.004 * np.sin(2 * time))
        return eyes + noise(time, 2e-4), turn, hands

    assert played(traffic(5, wearer, rate=30)).session.tally.bodies == 144


def test_fixed_pose_is_followed():
    assert played(traffic(3, lambda time: walker(0.0), rate=30)).session.tally.bodies == 84
