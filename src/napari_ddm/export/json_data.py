"""Dataclasses and NumPy values as plain data, and back."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Any, get_args, get_origin

import numpy as np

MACHINE_SETTINGS = ("memory_gb", "scratch", "threads")
"""The settings that say how to compute, and leave the result as it is."""


def json_data(value: Any) -> Any:
    """Return `value` made of dicts, lists, text, Python numbers and None alone."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: json_data(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [json_data(each) for each in value] if isinstance(value, list | tuple) else value


def changed_fields(settings: Any) -> dict[str, Any]:
    """Return the settings that bear on the result and differ from their defaults, as plain data."""
    defaults = json_data(type(settings)())
    return {
        name: value
        for name, value in json_data(settings).items()
        if value != defaults[name] and name not in MACHINE_SETTINGS
    }


def restored(hint: Any, value: Any) -> Any:
    """Return plain data with the tuples and dataclasses that the type `hint` asks for."""
    for option in get_args(hint) if get_origin(hint) is UnionType else (hint,):
        if isinstance(option, type) and is_dataclass(option) and isinstance(value, dict):
            hints = {field.name: field.type for field in fields(option)}
            return option(**{name: restored(hints.get(name), v) for name, v in value.items()})
        if get_origin(option) is dict and isinstance(value, dict):
            return {key: restored(get_args(option)[1], each) for key, each in value.items()}
        if option is np.ndarray:
            return np.array(value)
        if get_origin(option) is tuple and isinstance(value, list):
            return tuple(restored(get_args(option)[0], each) for each in value)
    return value
