"""`egomjx live`."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import tyro

from egomjx.api.estimators import load_estimator
from egomjx.cli import shared, writing
from egomjx.errors import InputError, flag
from egomjx.estimation.stream import Stream
from egomjx.export.options import OutputOptions
from egomjx.live import loop, vmc, vrchat
from egomjx.live.fitting import Fitting
from egomjx.live.poses import Avatar
from egomjx.live.recording import recording
from egomjx.live.replay import Playback
from egomjx.live.room import Room
from egomjx.live.session import Session
from egomjx.live.status import StatusLine
from egomjx.live.steamvr import Poller
from egomjx.live.udp import LOOPBACK, Address, Receiver, Sender
from egomjx.live.wearing import Wearing
from egomjx.recordings.heads import HeadOptions, read_head

HostAndPort = Annotated[str | None, tyro.conf.arg(metavar="HOST:PORT")]

_FOR_A_HEADSET = ("height", "floor", "no_hands", "no_trackers", "on_foot")


@dataclass(frozen=True, kw_only=True)
class Options(shared.Common):
    """Takes a headset, controllers and trackers from SteamVR or as VMC, and sends the wearer's body as they move."""

    source: Literal["vmc", "steamvr"] = "vmc"
    """Where the poses come from: a program that sends VMC, or SteamVR itself, which needs the steamvr extra."""

    listen: HostAndPort = None
    """Where VMC poses arrive: 127.0.0.1:39540 unless given. Only 0.0.0.0 or a network's address lets others in."""

    send: HostAndPort = None
    """Where the body goes: 127.0.0.1:39539 unless given, or 127.0.0.1:9000 for VRChat."""

    protocol: Literal["vmc", "vrchat"] = "vmc"
    """What is sent: VMC's bones, or VRChat's OSC trackers for the hip and feet."""

    send_head: shared.Flag = False
    """For VRChat: send the head too, by which it lines the trackers up with its own world."""

    avatar: Annotated[Path | None, tyro.conf.arg(metavar="FILE")] = None
    """The character that the receiver shows, as a .vrm, .glb or .gltf file. The VMC bones are then its own."""

    mapping: Annotated[Path | None, tyro.conf.arg(metavar="FILE")] = None
    """A JSON file that says which of the avatar's nodes is which joint, if that is not found by itself."""

    delay: int = 6
    """Frames, at 30 a second, by which the body is behind. With more it knows better what the wearer does next."""

    record: Path | None = None
    """A new CSV file in which to keep the head, the hands and the trackers, for `egomjx estimate` or --replay."""

    replay: Path | None = None
    """A log to play at its true speed, in place of a headset."""

    controller: Path | None = None
    """The checkpoint or run of the controller, in place of the estimator's own."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""

    head: tyro.conf.OmitArgPrefixes[HeadOptions] = field(default_factory=HeadOptions)
    """--height, --floor, --no-hands, --no-trackers and --on-foot apply to a headset too. The rest are for --replay."""


def run(options: Options) -> None:
    _check(options)
    port = vmc.MARIONETTE_PORT if options.protocol == "vmc" else vrchat.PORT
    status = StatusLine(sys.stderr)
    with ExitStack() as stack:
        sender = stack.enter_context(closing(Sender(Address.parse(options.send or str(port), "--send"))))
        show = _shower(options, sender)
        source, height = _source(options, sender.address, stack)
        record = stack.enter_context(recording(options.record)).write if options.record else None
        streams, trackers = _streams(options)
        opened = partial(Session, streams, show, status.say, height=height, record=record, trackers=trackers)
        if isinstance(source, Playback):  # A log was judged as it was read, with hindsight.
            session = opened(calibration=source)
        else:
            session = opened(wearing=Wearing(), room=Room(glides=not options.head.on_foot))
        stop = stack.enter_context(loop.stop_on_signals())
        stack.callback(status.clear)
        if isinstance(source, Receiver):
            source.take(loop.now())  # What came while the stream compiled is stale.
            origin = f"Listening on {source.address}"
        else:
            origin = f"Playing {options.replay}" if options.replay else "Reading SteamVR"
        what = "VMC bones" if options.protocol == "vmc" else "VRChat trackers"
        status.say(f"{origin}, and sending {what} to {sender.address}. Ctrl-C stops.")
        loop.run(session, source, sender, status, stop)
        if isinstance(source, Poller) and source.finished:
            status.say("SteamVR has closed.")
    options.report(_report(session, source, sender))
    if options.record:
        shared.note(f"Wrote {options.record}" if session.newest else "No pose came, so nothing was recorded.")


def _check(options: Options) -> None:
    if options.send_head and options.protocol != "vrchat":
        raise InputError("--send-head", "it is for VRChat", "Leave it out, or add --protocol vrchat.")
    if options.avatar and options.protocol != "vmc":
        raise InputError("--avatar", "VRChat fits the trackers to its avatar by itself", "Leave it out.")
    if options.replay and options.listen:
        raise InputError("--listen", "the poses come from --replay", "Give only one.")
    if options.source == "steamvr" and (options.replay or options.listen):
        raise InputError("--replay" if options.replay else "--listen", "the poses come from SteamVR", "Give only one.")
    if not options.replay:
        for option in fields(options.head):
            if option.name not in _FOR_A_HEADSET and getattr(options.head, option.name) != option.default:
                raise InputError(flag(option.name), "it says how to read a log", "Leave it out, or give --replay.")
        options.head.check()


def _source(options: Options, target: Address, stack: ExitStack) -> tuple[loop.Source, float | None]:
    """With the wearer's height, if that is known already."""
    if options.replay:
        head = read_head(options.replay, options.head)
        for note in head.notes:
            shared.note(note)
        return Playback(head), head.height
    floor, hands, trackers = options.head.floor or 0.0, not options.head.no_hands, not options.head.no_trackers
    if options.source == "steamvr":
        return stack.enter_context(closing(Poller(floor, hands, trackers, bool(options.record)))), options.head.height
    address = Address.parse(options.listen or str(vmc.PERFORMER_PORT), "--listen")
    if address.port == target.port and (address.host, target.host) in ((target.host,) * 2, ("0.0.0.0", LOOPBACK)):
        raise InputError("--send", f"{target} is where this program listens", "Give --listen another port.")
    reader = vmc.Reader(floor, hands, trackers)
    return stack.enter_context(closing(Receiver(address, reader.read, loop.now))), options.head.height


def _streams(options: Options) -> tuple[Callable[[float], Stream], bool]:
    """A stream for each height, and whether its weights read trackers."""
    shared.keep_compiled_programs(options.backend)
    estimator = load_estimator(options.checkpoint)
    assist = not options.no_assist
    controller = shared.controller(options.controller) or estimator.stream_controller(options.delay, assist)
    shared.note("Compiling. The first time, this can take a minute.")

    def stream(height: float) -> Stream:
        return Stream(height, estimator, controller, delay=options.delay, assist=assist, backend=options.backend)

    return stream, estimator.uses_trackers


def _shower(options: Options, sender: Sender) -> Callable[[Avatar], None]:
    character = writing.with_avatar(OutputOptions(avatar=options.avatar), options.mapping)[0].character
    if options.protocol == "vrchat":
        return lambda avatar: sender.send(vrchat.trackers(avatar, options.send_head))
    fitting = Fitting(character) if character else None
    return lambda avatar: sender.send(vmc.bones(avatar, fitting))


def _report(session: Session, source: loop.Source, sender: Sender) -> dict[str, object]:
    tally = session.tally
    sums = {"delay_ms": 1000 * tally.delay, "assist_force_n": tally.assist_force}
    sums["assist_torque_nm"] = tally.assist_torque
    return {
        "poses": session.resampler.poses,
        "frames": tally.bodies,
        **{name: total / tally.bodies if tally.bodies else None for name, total in sums.items()},
        "height_m": session.height,
        "resets": tally.resets,
        "restarts": tally.restarts,
        "dropped_frames": tally.dropped,
        "malformed_packets": source.malformed,
        "unsent_packets": sender.unsent,
    }
