"""Checksums of what `draws.nc` holds, so that damage shows when it is opened and not in some later use."""

import json
import zlib
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

# By group, and then by variable or attribute.
Manifest = dict[str, dict[str, int]]


def manifest_of(groups: Mapping[str, xr.Dataset]) -> Manifest:
    return {name: _checksums(group) for name, group in groups.items()}


def faults(saved: Manifest, groups: Mapping[str, xr.Dataset]) -> Iterator[str]:
    """How these groups differ from those that were saved. What is missing comes first, as it may alter the rest."""
    for group, now in manifest_of(groups).items():
        then = saved[group]
        yield from (f"it lacks '{name}' in '{group}'" for name in then if name not in now)
        yield from (f"'{name}' in '{group}' is not as it was saved" for name in now if now[name] != then.get(name))


def _checksums(group: xr.Dataset) -> dict[str, int]:
    """A stored file goes by its own name."""
    texts = {name: zlib.crc32(value.encode()) for name, value in group.attrs.items() if isinstance(value, str)}
    return texts | {str(each.attrs.get("name", name)): _checksum(each) for name, each in group.variables.items()}


def _checksum(variable: xr.Variable) -> int:
    values, layout = variable.values, zlib.crc32(json.dumps([variable.dims, variable.shape]).encode())
    if values.dtype.kind not in "biuf":
        # Text may come back as another type of array.
        return zlib.crc32(json.dumps(values.astype(str).tolist()).encode(), layout)
    if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
        # NaN has many bit patterns, and writing need not keep them.
        values = np.where(missing, np.nan, values)
    return zlib.crc32(values.ravel().data, layout)
