"""Reports as text for a terminal."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from egomjx.terminal import printable

COLUMNS = {
    "name": "clip",
    "frames": "frames",
    "resets": "resets",
    "mpjpe_mm": "MPJPE\nmm",
    "world_mpjpe_mm": "world\nmm",
    "head_error_mm": "head\nmm",
    "hand_error_mm": "hand\nmm",
    "wrist_error_deg": "wrist\ndeg",
    "foot_error_mm": "foot\nmm",
    "tracked_foot_error_mm": "tracked\nfoot mm",
    "lift": "lift",
    "force_error": "force\n% weight",
    "shear_error": "shear\n% weight",
    "measured_frames": "frames\nmeasured",
    "root_error": "E_root",
    "camera_error": "E_cam",
    "acceleration_error_mm": "E_acc\nmm",
    "jitter": "jitter\nm/s³",
    "foot_slide_mm": "FS\nmm",
    "penetration_mm": "PT\nmm",
    "forearm_in_trunk": "arm in\ntrunk",
    "assist_force_n": "assist\nN",
    "assist_torque_nm": "assist\nN·m",
    "assist_share": "assist\nshare",
    "searched_share": "search\nshare",
}

_NOT_FIGURES = ("clips", "notes", "interactions", "ablations", "with_hands", "with_trackers")


def _text(value: object) -> Text:
    """As `Text`, so that brackets in a clip's name are not taken for markup."""
    if isinstance(value, bool):
        return Text("yes" if value else "no")
    if isinstance(value, float):
        return Text(f"{value:.1f}" if abs(value) >= 10 else f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}")
    text = ", ".join(map(str, value)) if isinstance(value, list) else "-" if value is None else str(value)
    return Text(printable(text, sys.stdout))


def print_rows(rows: Sequence[Mapping[str, Any]], headings: Mapping[str, str]) -> None:
    keys = [key for key in headings if any(key in row for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for key in keys:
        table.add_column(headings[key], justify="left" if isinstance(rows[0].get(key), str) else "right")
    for row in rows:
        table.add_row(*(_text(row.get(key)) for key in keys))
    console = Console()
    console.width = max(console.width, 200)  # A wrapped line can still be read. A number cut short cannot.
    console.print(table)


def print_report(report: Mapping[str, Any]) -> None:
    """A row for each clip, if it has any, then its figures under their JSON names."""
    figures = {key: value for key, value in report.items() if key not in _NOT_FIGURES and value != []}
    if clips := report.get("clips"):
        print_rows(clips, COLUMNS)
        figures["success"] = f"{sum(clip['success'] for clip in clips)} of {len(clips)}"
    figures |= _by_action(report)
    width = max(map(len, figures))
    for key, value in figures.items():
        print(f"{key:<{width}}  {_text(value).plain}")
    if ablations := report.get("ablations"):
        actions = _by_action(report)
        rows = [dict.fromkeys(actions) | row | _by_action(row) for row in ablations]
        print_rows(rows, {"method": "method", "success": "success"} | COLUMNS | {key: key for key in actions})
    for given in ("with_hands", "with_trackers"):
        if given in report:
            print()
            print_report(report[given])


def _by_action(report: Mapping[str, Any]) -> dict[str, str]:
    return {f"S_inter {action}": f"{done} of {of}" for action, (done, of) in report.get("interactions", {}).items()}
