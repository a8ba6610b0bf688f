"""Random fields that depend on position alone, so any piece can be made without its neighbours."""

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.compiler import kernel

Floats = NDArray[np.float32]
Keys = NDArray[np.uint32]
Integer = int | np.int32 | np.uint32

# Numba widens bare literals to 64 bits, which would halve the width of the vectorised loops.
f32, u32 = np.float32, np.uint32


@kernel
def _hash(i: Integer, j: Integer, seed: int) -> np.uint32:
    h = u32(u32(i) * u32(0x9E3779B1) + u32(j) * u32(0x85EBCA77) + u32(seed) * u32(0xC2B2AE3D))
    h = u32((h ^ (h >> u32(16))) * u32(0x7FEB352D))
    h = u32((h ^ (h >> u32(15))) * u32(0x846CA68B))
    return u32(h ^ (h >> u32(16)))


@kernel
def _offset(key: np.uint32) -> tuple[np.float32, np.float32]:
    """Two numbers between -1 and 1 from the halves of a key."""
    scale = f32(1 / 32768)
    return f32(np.int16(key)) * scale, f32(np.int16(key >> u32(16))) * scale


@kernel
def _ramp(i: Integer, j: Integer, seed: int, dx: np.float32, dy: np.float32) -> np.float32:
    slope_x, slope_y = _offset(_hash(i, j, seed))
    return slope_x * dx + slope_y * dy


@kernel
def _add_octave(
    total: Floats, x: Floats, y: Floats, cos: np.float32, sin: np.float32, gain: float, seed: int
) -> None:
    """Add gradient noise on a lattice that `cos` and `sin` turn and scale."""
    one = f32(1)
    for n in range(total.size):
        u, v = x[n] * cos - y[n] * sin + f32(0.37), x[n] * sin + y[n] * cos + f32(0.61)
        dx, dy = u - np.floor(u), v - np.floor(v)
        i, j = np.int32(np.floor(u)), np.int32(np.floor(v))
        ease_x, ease_y = dx * dx * (f32(3) - dx - dx), dy * dy * (f32(3) - dy - dy)
        low = _ramp(i, j, seed, dx, dy) * (one - ease_x)
        low += _ramp(i + 1, j, seed, dx - one, dy) * ease_x
        high = _ramp(i, j + 1, seed, dx, dy - one) * (one - ease_x)
        high += _ramp(i + 1, j + 1, seed, dx - one, dy - one) * ease_x
        total[n] += f32(gain) * (low + (high - low) * ease_y)


def smooth(
    x: Floats, y: Floats, seed: int, wavelength: float, octaves: int = 1, roughness: float = 0.5
) -> Floats:
    """Fractal noise of mean 0 and standard deviation about 1; `wavelength` is in the unit of x."""
    total = np.zeros(x.size, f32)
    gains = roughness ** np.arange(octaves)
    gains *= 5.7 / np.sqrt((gains**2).sum())
    for octave, gain in enumerate(gains):
        # Each lattice is turned differently, or their rows would show as stripes.
        angle, frequency = seed + 0.9 * octave, 2.1**octave / wavelength
        cos, sin = f32(np.cos(angle) * frequency), f32(np.sin(angle) * frequency)
        _add_octave(total, x, y, cos, sin, gain, 16 * seed + octave)
    return total


@kernel
def patch_keys(x: Floats, y: Floats, seed: int) -> Keys:
    """One random key for each patch of an irregular mosaic whose patches are about 1 across."""
    keys = np.empty(x.size, u32)
    for n in range(x.size):
        nearest, chosen = f32(99), u32(0)
        column, row = np.int32(np.floor(x[n])), np.int32(np.floor(y[n]))
        for corner in range(4):
            i, j = column + corner % 2, row + corner // 2
            key = _hash(i, j, seed)
            dx, dy = _offset(key)
            dx, dy = f32(i) + f32(0.4) * dx - x[n], f32(j) + f32(0.4) * dy - y[n]
            if dx * dx + dy * dy < nearest:
                nearest, chosen = dx * dx + dy * dy, key
        keys[n] = chosen
    return keys


@kernel
def point_keys(x: Floats, y: Floats) -> Keys:
    """One random key for each distinct point."""
    keys = np.empty(x.size, u32)
    x_bits, y_bits = x.view(u32), y.view(u32)
    for n in range(x.size):
        keys[n] = _hash(_hash(x_bits[n], 0, 0), y_bits[n], 0)
    return keys


@kernel
def uniform(keys: Keys, seed: int) -> Floats:
    """A number from 0 up to 1 for each key."""
    values = np.empty(keys.size, f32)
    for n in range(keys.size):
        values[n] = f32(_hash(keys[n], 0, seed) >> u32(8)) * f32(2.0**-24)
    return values


def scatter(keys: Keys, seed: int) -> Floats:
    """A bell-shaped number for each key: mean 0, standard deviation 1, never beyond 2.45."""
    return (uniform(keys, seed) - uniform(keys, seed + 1000)) * f32(6**0.5)
