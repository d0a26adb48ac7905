"""Settings across releases: their former names, and what one means that a run does not record.

A setting may be renamed, with a line in RENAMED. One may be added if its field's default is the behaviour from before
it existed. A preset may then give it any other value.
"""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass, replace
from typing import Any

RENAMED = {
    "humanoids": "num_envs",
    "weaning": "assist_curriculum",
    "untidiness": "head_noise",
    "disturbance": "augmentation",
    "living": "alive_bonus",
    "settling": "kl_decay",
    "rate": "lr",
    "policy_rate": "policy_lr",
    "value_rate": "value_lr",
    "supervised_rate": "supervised_lr",
    "discriminator_rate": "discriminator_lr",
    "detector_rate": "detector_lr",
    "recurrent_rate": "recurrent_lr",
    "encoder_rate": "encoder_lr",
}
"""Each former name with its present one. Both work as flags, and in a run's `config.json`."""

RENAMED_RUNS = {"kinpoly-tcn": "plantrack", "kinpoly-tcn-regulated": "plantrack-tracker"}
"""The same for the `method` that a run records."""


def renamed(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Stored settings under their present names."""
    now = {RENAMED.get(name, name): renamed(v) if isinstance(v, dict) else v for name, v in stored.items()}
    method = str(now.get("method"))
    return now | {"method": RENAMED_RUNS[method]} if method in RENAMED_RUNS else now


def flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def field_defaults(config: Any) -> dict[str, Any]:
    """What each of a config's settings is in a run that does not record it, whatever the preset says."""
    values = {field: getattr(config, field.name) for field in fields(config)}
    return {
        field.name: field_defaults(value) if is_dataclass(value) else field.default
        for field, value in values.items()
        if is_dataclass(value) or field.default is not MISSING
    }


def restored(config: Any, stored: Mapping[str, Any], *, only_unrecorded: bool = False) -> Any:
    """The config with a run's settings, or with only those that are newer than the run put back to their defaults."""
    changes = {}
    for field in fields(config):
        if is_dataclass(part := getattr(config, field.name)):
            changes[field.name] = restored(part, stored.get(field.name, {}), only_unrecorded=only_unrecorded)
        elif field.name not in stored:
            changes[field.name] = part if field.default is MISSING else field.default
        elif not only_unrecorded:
            changes[field.name] = _tuples(stored[field.name])
    return replace(config, **changes)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
