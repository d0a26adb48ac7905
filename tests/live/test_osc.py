import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_message_builder import build_msg

from egomjx.live import osc, vmc
from tests.live.headset import bundle, device, malformed, packet, walker

WHOLE = packet(*walker(1.0), 1.0, [device("/VMC/Ext/Tra/Pos", "belt", [0, 0, 1], walker(1.0)[1])])


def test_nested_bundles_give_their_messages_in_order():
    first, second, third = (build_msg(f"/{name}", [name, 0.5, 2]) for name in ("a", "bcd", "efgh"))
    found = osc.messages(bundle(first, bundle(bundle(second), bundle()), third).dgram)
    assert [each.arguments("sfi") for each in found] == [[name, 0.5, 2] for name in ("a", "bcd", "efgh")]
    assert [each.address for each in found] == ["/a", "/bcd", "/efgh"]


def test_bundles_may_be_as_deep_as_a_packet_allows():
    datagram = build_msg("/deep", [1]).dgram
    for _ in range(3000):
        datagram = WHOLE[:16] + len(datagram).to_bytes(4, "big") + datagram
    assert [each.address for each in osc.messages(datagram)] == ["/deep"]


def test_missing_last_float_is_not_taken_for_zero():
    (cut,) = osc.messages(build_msg("/a", [1.0, 2.0]).dgram[:-4])
    with pytest.raises(osc.MalformedError, match="cut short"):
        cut.arguments("ff")


def test_many_messages_are_split_into_packets_that_fit_a_network():
    packets = osc.bundles(osc.message("/count", "si", "größe", number) for number in range(100))
    assert max(map(len, packets)) <= 1200
    assert [each.params for datagram in packets for each in OscBundle(datagram)] == [["größe", n] for n in range(100)]


def test_each_kind_of_malformed_packet_is_refused():
    for datagram in [b"", b"#bundle\0", b"/VMC", build_msg("/VMC/Ext/T", [float("inf")]).dgram, *malformed(200)]:
        with pytest.raises(osc.MalformedError):
            vmc.Reader().read(datagram, 0.0)


@settings(max_examples=300)
@given(st.integers(0, len(WHOLE)), st.binary(max_size=8), st.integers(0, len(WHOLE) // 4))
def test_damaged_packet_is_refused_or_gives_a_sound_pose(place, noise, cut):
    damaged = (WHOLE[:place] + noise + WHOLE[place + len(noise) :])[: len(WHOLE) - 4 * cut * (cut % 4 == 0)]
    with contextlib.suppress(osc.MalformedError):
        read = vmc.Reader().read(damaged, 0.0)
        for sample in filter(None, [read.head, *read.controllers.values(), *read.trackers.values()]):
            assert abs(sample.position).max() < 1e4
            if sample is read.head or not np.isnan(sample.world_from_device).all():  # Others may give no rotation.
                assert sample.world_from_device @ sample.world_from_device == pytest.approx(1, abs=1e-5)
            assert sample.time == pytest.approx(0, abs=1e-5)
