"""Paired data whose right answer is known: one performance, filmed by the virtual camera and saved without loss."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache

import av
import numpy as np
from scipy.ndimage import gaussian_filter1d

import egomjx
from egomjx import generated
from egomjx.body import skeleton
from egomjx.datasets.paired import takes
from egomjx.datasets.paired.body import read_body
from egomjx.datasets.paired.layout import read_listing
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.vision.lens import Lens
from egomjx.vision.synthetic.camera import Camera, film
from egomjx.vision.synthetic.rooms import room_around

LENS = {"fov": 90, "lens": "pinhole"}


@cache
def performance():
    """Six seconds along a curve, with the quick glances that a real head makes and a generated one does not."""
    qpos = generated.demo().qpos[60:240].copy()
    glances = gaussian_filter1d(np.random.default_rng(0).normal(0, 0.2, (len(qpos), 3)), 2.5, axis=0)
    qpos[:, 7 + skeleton.BODY_HINGES[skeleton.HEAD - 1]] += glances
    return Motion(qpos)


def part(first, end):
    return replace(performance(), qpos=performance().qpos[first:end])


@cache
def pictures():
    """Of the first four seconds."""
    head = HeadTrack.of(part(0, 120))
    camera = Camera(Lens.spanning((160, 120), np.radians(LENS["fov"])), tilt=(0, 0.15, 0))
    return [shot.image for shot in film(head, room_around(head.position, np.random.default_rng(0)), camera)]


def write_video(path, frames=range(120), changed=lambda image: image):
    """These frames of the pictures, each at its true time."""
    with av.open(str(path), "w", options={"fflags": "+bitexact"}) as container:
        stream = container.add_stream("ffv1", 30)
        stream.pix_fmt, (stream.height, stream.width) = "gray", changed(pictures()[0]).shape
        for index in frames:
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(changed(pictures()[index])), "gray")
            frame.pts, frame.time_base = index, Fraction(1, 30)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def write_take(folder, motion=None, frames=range(120), **said):
    """By default the motion starts a second into the video, and outlasts it by two."""
    folder.mkdir(parents=True, exist_ok=True)
    egomjx.write(motion or part(30, 180), folder / "motion.bvh")
    if frames:
        write_video(folder / "video.mkv", frames)
        said = {"offset": 1, "video": LENS} | said
    (folder / "take.json").write_text(json.dumps(said))
    return folder


def read(folder, sensor=takes.with_video):
    listing = read_listing(folder / "take.json", folder.name)
    return sensor(listing, read_body(listing))
