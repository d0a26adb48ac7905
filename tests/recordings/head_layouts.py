"""One walk in each layout that people's logs have. Each function gives a file's text."""

import json
from datetime import datetime, timedelta

import numpy as np
from scipy.spatial.transform import Rotation

from tests.recordings.head_logs import CSV_HEADER, poses, rows, spelled

MIDNIGHT = datetime(2026, 3, 1) - timedelta(seconds=5)


def joined(values, separator=","):
    return separator.join(f"{value:.6f}" for value in values)


def lines(header, each, table=None):
    return "\n".join([header] * bool(header) + [each(row) for row in (rows() if table is None else table)]) + "\n"


def dated(pattern, separator=",", header=CSV_HEADER):
    """Across midnight and the month's end. `@` stands for milliseconds."""

    def each(row):
        moment = MIDNIGHT + timedelta(seconds=round(row[0], 3))
        return (
            moment.strftime(pattern).replace("@", f"{moment.microsecond // 1000:03}")
            + separator
            + joined(row[1:], separator)
        )

    return lines(header.replace(",", separator), each)


def stamped(names, clock):
    return lines(",".join([names, *CSV_HEADER.split(",")[1:]]), lambda row: f"{clock(row[0])},{joined(row[1:])}")


def left_handed(world, head):
    """Times, positions, and matrices in axes that these rows give in terms of ours."""
    time, position, rotation = poses()
    return time, position @ np.transpose(world), Rotation.from_matrix(world @ rotation.as_matrix() @ np.transpose(head))


def unity():
    return left_handed([[1, 0, 0], [0, 0, 1], [0, 1, 0]], [[0, -1, 0], [0, 0, 1], [1, 0, 0]])


def unity_euler():
    time, position, rotation = unity()
    angles = rotation.as_euler("zxy", degrees=True)[:, [1, 2, 0]] % 360
    return spelled(
        np.column_stack([time, position, angles]),
        "t;cam.pos.x;cam.pos.y;cam.pos.z;cam.euler.x;cam.euler.y;cam.euler.z",
        ";",
    )


def unreal_rotators():
    """Positive is to the right, up, and right side down."""
    time, position, rotation = poses()
    yaw, pitch, roll = (rotation.as_euler("ZYX", degrees=True) * [-1, -1, 1]).T
    table = np.column_stack([time, position * [100, -100, 100], pitch, yaw, roll])
    return lines(
        "Time,Location,Rotation", lambda row: "{:f},X={:f} Y={:f} Z={:f},P={:f} Y={:f} R={:f}".format(*row), table
    )


def angles(names, convert, **conventions):
    time, position, rotation = poses(**conventions)
    return spelled(np.column_stack([time, position, convert(rotation)]), names and f"time,x,y,z,{names}", ",")


def motive(bodies=("Pelvis", "Head")):
    def header(label, cell):
        return f",{label}," + ",".join(cell(index, body) for index, body in enumerate(bodies) for _ in range(7))

    above = [
        "Format Version,1.23,Capture Frame Rate,120,Export Frame Rate,30,Length Units,Meters",
        header("Type", lambda *_: "Rigid Body"),
        header("Name", lambda _, body: body),
        header("ID", lambda index, _: str(index + 1)),
        "," + (",Rotation" * 4 + ",Position" * 3) * len(bodies),
        "Frame,Time (Seconds)" + ",X,Y,Z,W,X,Y,Z" * len(bodies),
    ]

    def each(row):
        own = [joined([*row[4:], *row[1:4] * [1, 1, 1 if body == bodies[-1] else 0.6]]) for body in bodies]
        return ",".join([str(round(30 * row[0])), f"{row[0]:f}", *own])

    return lines("\n".join(above), each)


def vicon():
    time, position, rotation = poses(rate=100, device=("+y", "+z"))
    above = "Objects\n100\n,,Global Angle Cap:Cap,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,rad,rad,rad,mm,mm,mm"
    table = np.column_stack([np.arange(len(time)), 0 * time, rotation.as_rotvec(), 1000 * position])
    return lines(above, joined, table)


def eyes():
    def each(row):
        half = Rotation.from_quat(row[4:]).apply([0, 0.032, 0])
        return "\n".join(
            f"{row[0]},{eye},{joined([*row[1:4] + side * half, *row[4:]])}" for eye, side in ((0, 1), (1, -1))
        )

    return lines("time,eye_index,x,y,z,qx,qy,qz,qw", each)


def matrix(row):
    return np.block([[Rotation.from_quat(row[4:]).as_matrix(), row[1:4, None]], [np.eye(4)[3]]])


def colmap():
    def each(row):
        inverse, frame = Rotation.from_quat(row[4:]).inv(), round(30 * row[0])
        pose = joined([*inverse.as_quat(scalar_first=True), *-inverse.apply(row[1:4])], " ")
        return f"{7 * frame % 361} {pose} 1 cam0/{frame:04}.png\n" + "10.5 20.5 -1 " * (frame % 5)

    return lines("", each, np.random.default_rng(0).permutation(rows(device=("+z", "-y"))))


def named(values):
    return dict(zip("xyzw", values, strict=False))


def ros_message(row):
    stamp = {"nanosec": round(row[0] % 1 * 1e9), "sec": 1700000000 + int(row[0])}
    pose = {"orientation": named(row[4:]), "position": named(row[1:4])}
    return {"log_time": round(row[0] + 0.2, 1), "msg": {"header": {"frame_id": "map", "stamp": stamp}, "pose": pose}}


def webxr_frame(row):
    return {"time": 1000 * row[0], "transform": {"position": named([*row[1:4], 1]), "orientation": named(row[4:])}}


def nerfstudio():
    table = np.random.default_rng(0).permutation(rows(device=("-z", "+y")))
    frames = [
        {
            "file_path": f"images/frame_{round(30 * row[0]):05}.jpg",
            "transform_matrix": matrix(row).tolist(),
            "colmap_im_id": index,
        }
        for index, row in enumerate(table)
    ]
    return json.dumps({"fl_x": 500, "applied_transform": np.eye(4)[:3].tolist(), "frames": frames}, indent=1)


def record3d():
    table = rows()
    lists = {"frameTimestamps": table[:, 0].tolist(), "poses": table[:, [4, 5, 6, 7, 1, 2, 3]].tolist()}
    return json.dumps({"K": [1] * 9, "initPose": [0, 0, 0, 1, 0, 0, 0], "depth": list(range(999)), **lists})


LAYOUTS = {
    "FILETIME": lambda: stamped("time", lambda t: 134425099760000000 + round(t * 1e7)),
    "ticks since boot": lambda: stamped("time", lambda t: 85312004417 + round(t * 1e7)),
    "HHMMSS": lambda: dated("%H%M%S.@"),
    "HHMMSS in milliseconds": lambda: dated("%H%M%S@"),
    "a date in digits": lambda: dated("%Y%m%d%H%M%S@"),
    "colons": lambda: dated("%H:%M:%S:@"),
    "a 12-hour clock": lambda: dated("%m/%d/%Y %I:%M:%S.@ %p"),
    "the day first": lambda: dated("%d/%m/%Y %H:%M:%S,@", ";"),
    "a file name's time": lambda: dated("%Y-%m-%d_%H-%M-%S-@", "\t"),
    "a date with blanks": lambda: dated("%d %b %Y %I:%M:%S.@ %p", " "),
    "a date and a time": lambda: dated("%Y-%m-%d %H:%M:%S.@", " ", "date," + CSV_HEADER),
    "a time in fields": lambda: dated("%H,%M,%S,@", ",", CSV_HEADER.replace("time", "hour,minute,second,millisecond")),
    "a timecode": lambda: stamped("timecode", lambda t: "01:00:{:02}:{:02}".format(*divmod(round(30 * t), 30))),
    "arrival and stamp": lambda: stamped("time,stamp", lambda t: f"{np.ceil(5 * t + 0.1) / 5 + t / 1e3},{t}"),
    "a rate above": lambda: "Sample rate: 60 Hz\n" + spelled(rows(rate=60)[:, 1:], CSV_HEADER[5:], ","),
    "numbered rows": lambda: lines(CSV_HEADER, lambda row: f"{round(30 * row[0])},{joined(row)}"),
    "Motive": motive,
    "Vicon": vicon,
    "a rig": lambda: lines(
        "time"
        + "".join(f",{who}.{part}" for who in ("XR Rig", "XR Rig/Main Camera") for part in CSV_HEADER.split(",")[1:]),
        lambda row: f"{row[0]},1,0,2,0,0,0,1,{joined(row[1:])}",
    ),
    "eyes": eyes,
    "Unity's angles": unity_euler,
    "Unreal's angles": unreal_rotators,
    "ROS's angles": lambda: angles("roll,pitch,yaw", lambda turn: turn.as_euler("xyz")),
    "OpenGL's angles": lambda: angles(
        "yaw_deg,pitch_deg,roll_deg", lambda turn: turn.as_euler("YXZ", degrees=True), up="+y", device=("-z", "+y")
    ),
    "rotation vectors": lambda: angles("rx,ry,rz", Rotation.as_rotvec),
    "forward and up": lambda: angles(
        "upX,upY,upZ,lookDirX,lookDirY,lookDirZ", lambda turn: np.hstack([turn.apply([0, 0, 1]), turn.apply([1, 0, 0])])
    ),
    "angles before a quaternion": lambda: angles("", lambda turn: np.hstack([turn.as_euler("xyz"), turn.as_quat()])),
    "bare tuples": lambda: lines(
        "t,pos,rot", lambda row: f"{row[0]},({joined(row[1:4], ', ')}),({joined(row[4:], ', ')})"
    ),
    "tuples with decimal commas": lambda: lines(
        "t;pos;rot", lambda row: f"{row[0]:f};({joined(row[1:4], ', ')});({joined(row[4:], ', ')})".replace(".", ",")
    ),
    "a matrix in a cell": lambda: lines("t\tpose", lambda row: f"{row[0]}\t{matrix(row).round(6).tolist()}"),
    "a matrix over lines": lambda: lines("", lambda row: f"frame {round(30 * row[0])}\n{spelled(matrix(row))}"),
    "three rows of a matrix": lambda: lines("", lambda row: spelled(matrix(row)[:3], separator=",")),
    "COLMAP": colmap,
    "WebXR": lambda: json.dumps({"sessions": [{"frames": list(map(webxr_frame, rows()))}]}, indent=2),
    "ROS's JSON Lines": lambda: lines('# From a bag\n{"version": 2}', lambda row: json.dumps(ros_message(row))),
    "Record3D": record3d,
    "nerfstudio": nerfstudio,
    "JSON columns": lambda: json.dumps(dict(zip(CSV_HEADER.split(","), rows().T.tolist(), strict=True))),
    "JSON rows": lambda: json.dumps(rows().tolist()),
    "JSON by time": lambda: json.dumps({f"{row[0]:f}": {"p": list(row[1:4]), "q": list(row[4:])} for row in rows()}),
}
