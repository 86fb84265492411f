"""The compiled loops that touch every sample: interpolate, transform, bin and sum.

They are written by hand, as one pass, because NumPy would walk through memory once for every operation.
Each loop runs along time for one cell, on rows short enough to stay in the cache. They share a file because
numba renews a function's cached code only when that function's own file changes.

The logarithm, exponential and arctangent are power series, since LLVM vectorises those and not calls to the
C library. Each is good to float32 rounding.
"""

from typing import Any

import numpy as np

from windatlas.core.arrays import Array
from windatlas.science.atmosphere import STANDARD_AIR_DENSITY
from windatlas.science.compiling import add_pair, compiled, inlined, inner

f32, i32, u32 = np.float32, np.int32, np.uint32

# The rows of a node's record: speed; then the vector, if there is one; last the air density, if there is one.
SPEED, EASTWARD, NORTHWARD = range(3)
NO_FIELD = -1
# The columns of the sums for a month. The next three need a density; each turbine's power follows them.
COUNT, TOTAL, CUBES, MAXIMUM, DENSITY, STANDARD_SPEED, DENSITY_CUBES, POWER = range(8)
POWER_STEPS = 128  # a m/s, in a tabulated power curve
CYCLE_TERMS = 6  # the cosine and sine of the year, of the day and of half a day

SPEED_STEP = 0.01  # m/s; speeds are stored as whole numbers of these
MISSING = -32768
# A direction given as exactly 15 degrees must stay in [15, 45) after its round trip through u and v.
SECTOR_EDGE_SLACK = 5e-4

_BATCH = 2048  # steps at a time, so that the nodes' rows stay in the cache from one cell to the next
_STAGGER = 80  # between scratch rows, which would otherwise all compete for the same lines of the cache


@inlined
def _log(x: Any) -> Any:
    """Compute ln x = n ln 2 + 2 artanh((m - 1) / (m + 1)), where x = m 2^n with m near 1."""
    bits = f32(x).view(i32)
    twos = i32((bits - i32(0x3F3504F3)) >> i32(23))  # 0x3F3504F3 is sqrt(1/2)
    mantissa = i32(bits - (twos << i32(23))).view(f32)
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    q = s * s
    series = f32(2) + q * (f32(2 / 3) + q * (f32(2 / 5) + q * (f32(2 / 7) + q * f32(2 / 9))))
    return f32(twos) * f32(np.log(2)) + s * series


@inlined
def _exp(x: Any) -> Any:
    """Compute e^x = 2^n e^r, with |r| at most half of ln 2."""
    x = x if x > f32(-80) else f32(-80)
    x = x if x < f32(80) else f32(80)
    twos = np.rint(x * f32(1 / np.log(2)))
    r = x - twos * f32(np.log(2))
    tail = f32(1 / 24) + r * (f32(1 / 120) + r * (f32(1 / 720) + r * f32(1 / 5040)))
    series = f32(1) + r * (f32(1) + r * (f32(1 / 2) + r * (f32(1 / 6) + r * tail)))
    return series * i32((i32(twos) + i32(127)) << i32(23)).view(f32)


@inlined
def _power(speed: Any, exponent: Any) -> Any:
    """Raise a speed to a power. A calm stays one, and so does a gap."""
    raised = _exp(exponent * _log(speed))
    return raised if speed > 0 else speed


@inlined
def _direction(u: Any, v: Any) -> Any:
    """Compute the degrees clockwise from north that the wind comes from, with NaN for a gap or a calm."""
    east, north = abs(u), abs(v)
    steep = east > north
    small, large = (north if steep else east), (east if steep else north)
    folded = small > f32(np.tan(np.pi / 8)) * large
    t = (small - large if folded else small) / (small + large if folded else large)
    q = t * t
    tail = f32(1 / 9) - q * (f32(1 / 11) - q * f32(1 / 13))
    angle = t * (f32(1) - q * (f32(1 / 3) - q * (f32(1 / 5) - q * (f32(1 / 7) - q * tail))))
    angle = angle * f32(180 / np.pi) + (f32(45) if folded else f32(0))
    angle = f32(90) - angle if steep else angle
    angle = f32(180) - angle if v > 0 else angle
    return f32(360) - angle if u > 0 else angle


@inlined
def _corner_rows(nodes: Array, field: int, first: int, corners: Array) -> tuple[Array, Array, Array, Array]:
    a, b, c, d = corners[0], corners[1], corners[2], corners[3]
    return nodes[a, field, first:], nodes[b, field, first:], nodes[c, field, first:], nodes[d, field, first:]


@inner
def _blend(nodes: Array, field: int, first: int, corners: Array, weights: Array, out: Array) -> None:
    a, b, c, d = _corner_rows(nodes, field, first, corners)
    wa, wb, wc, wd = weights[0], weights[1], weights[2], weights[3]
    for t in range(len(out)):
        out[t] = wa * a[t] + wb * b[t] + wc * c[t] + wd * d[t]


@inner
def _directions(nodes: Array, first: int, corners: Array, weights: Array, out: Array) -> None:
    if nodes.shape[1] <= NORTHWARD:
        for t in range(len(out)):
            out[t] = np.nan
        return
    ua, ub, uc, ud = _corner_rows(nodes, EASTWARD, first, corners)
    va, vb, vc, vd = _corner_rows(nodes, NORTHWARD, first, corners)
    wa, wb, wc, wd = weights[0], weights[1], weights[2], weights[3]
    for t in range(len(out)):
        u = wa * ua[t] + wb * ub[t] + wc * uc[t] + wd * ud[t]
        v = wa * va[t] + wb * vb[t] + wc * vc[t] + wd * vd[t]
        out[t] = _direction(u, v)


@inner
def _find_sectors(direction: Array, sectors: int, out: Array) -> None:
    count, per_degree = f32(sectors), f32(sectors / 360)
    offset = f32(0.5 + SECTOR_EDGE_SLACK * sectors / 360)
    for t in range(len(out)):
        position = direction[t] * per_degree + offset
        position = f32(0) if position >= count else position
        out[t] = i32(position if position == position else count)


@inner
def _transform(speed: Array, group: Array, scale: Array, exponent: Array, a: Array, b: Array) -> None:
    """Set speed = scale * speed^exponent, with the parameters of each step's group. `a` and `b` are scratch."""
    if len(scale) == 1:
        factor, power = scale[0], exponent[0]
        for t in range(len(speed)):
            speed[t] = factor * _power(speed[t], power)
        return
    for t in range(len(speed)):
        a[t], b[t] = scale[u32(group[t])], exponent[u32(group[t])]
    for t in range(len(speed)):
        speed[t] = a[t] * _power(speed[t], b[t])


@inner
def _refine(
    speed: Array,
    group: Array,
    scale: Array,
    exponent: Array,
    shape: Array,
    terms: Array,
    first: int,
    a: Array,
    b: Array,
    log_scale: Array,
) -> None:
    """Do as `_transform` does, with cycles and a tail. The last three arguments are scratch.

    `shape` holds the weights of `terms` (term, step), ln knee and the bend.
    """
    for number in range(len(scale)):
        log_scale[number] = np.log(scale[number])
    for t in range(len(speed)):
        a[t], b[t] = log_scale[u32(group[t])], exponent[u32(group[t])]
    for term in range(CYCLE_TERMS):
        weight, row = shape[term], terms[term, first : first + len(speed)]
        if weight != 0:
            for t in range(len(speed)):
                a[t] += weight * row[t]
    knee, bend = shape[CYCLE_TERMS], shape[CYCLE_TERMS + 1]
    for t in range(len(speed)):
        level = a[t] + b[t] * _log(speed[t])
        raised = _exp(level + bend * (level - knee if level > knee else f32(0)))
        is_plain = (speed[t] > 0) & (level == level)
        speed[t] = raised if is_plain else speed[t] * (f32(1) if level == level else level)


@inner
def _turn(direction: Array, veer: Array, a: Array, b: Array, sector: Array, slope: Array) -> None:
    """Add `veer` (sector), linear between the sectors' centres so that the rose gets no gaps. The rest is scratch."""
    count, per_degree = f32(len(veer)), f32(len(veer) / 360)
    for number in range(len(veer)):
        slope[number] = veer[(number + 1) % len(veer)] - veer[number]
    for t in range(len(direction)):
        position = direction[t] * per_degree
        position = position if (position >= 0) & (position < count) else f32(0)
        sector[t] = i32(position)
        a[t] = position - np.floor(position)
    for t in range(len(direction)):
        b[t] = veer[u32(sector[t])] + a[t] * slope[u32(sector[t])]
    for t in range(len(direction)):
        turned = direction[t] + b[t]
        turned -= f32(360) * np.floor(turned / f32(360))
        direction[t] = f32(0) if (turned >= f32(360)) | (turned < 0) else turned


@inner
def _find_slots(speed: Array, group: Array, bins: int, top: int, out: Array) -> None:
    """Find where each speed goes in a flattened (group, bin, 3) histogram, with -1 for a gap."""
    per_unit, last, width = f32((bins - 2) // top), f32(bins - 1), i32(bins)
    for t in range(len(out)):
        position = speed[t] * per_unit + f32(1)
        position = position if position < last else last
        slot = i32(3) * (group[t] * width + i32(position if speed[t] > 0 else f32(0)))
        out[t] = slot if speed[t] == speed[t] else i32(-1)


@inner
def _pack(speed: Array, direction: Array, packed_speed: Array, packed_direction: Array) -> None:
    for t in range(len(speed)):
        steps = np.rint(speed[t] * f32(1 / SPEED_STEP))
        steps = f32(32767) if steps > f32(32767) else steps
        packed_speed[t] = i32(steps if steps == steps else f32(MISSING))
        degrees = np.rint(direction[t])
        degrees = f32(0) if degrees == f32(360) else degrees
        packed_direction[t] = i32(degrees if (degrees == degrees) & (steps == steps) else f32(MISSING))


@compiled
def find_sectors(direction: Array, sectors: int, out: Array) -> None:
    """Fill `out` with the sector of each direction in degrees. Sector 0 is around north, and NaN gives `sectors`."""
    _find_sectors(direction, sectors, out)


def interpolate(nodes: Array, corners: Array, weights: Array, sectors: int) -> tuple[Array, Array]:
    """Interpolate the wind bilinearly from nodes to cells.

    Speed is interpolated as a scalar, and the direction comes from the interpolated vector. Source: KNMI, section 1.2.

    Parameters
    ----------
    nodes
        The wind (node, field, step) in m/s, as float32. The fields are SPEED and, if any, EASTWARD and NORTHWARD.
    corners, weights
        Each cell's nodes and their weights, both (cell, 4).
    sectors
        The number of sectors. With one, no direction is computed.

    Returns
    -------
    speed, sector
        Both are (cell, step), and the sector is as `find_sectors` gives it.
    """
    sector = np.zeros((len(corners), nodes.shape[2]), i32)
    if sectors == 1:
        speed = np.empty(sector.shape, f32)
        _interpolate(nodes, corners, weights, speed, np.empty((0, 0), f32))
    else:
        speed, direction = interpolate_wind(nodes, corners, weights)
        find_sectors(direction.reshape(-1), sectors, sector.reshape(-1))
    return speed, sector


def transform(speed: Array, group: Array, scale: Array, exponent: Array) -> Array:
    """Compute scale * speed^exponent for speeds (cell, step) in m/s.

    `group` (cell, step) picks each step's parameters from `scale` and `exponent`, which are (cell, group).
    """
    result = speed.copy()
    _transform_rows(result, group, scale, exponent, np.empty((2, speed.shape[1]), f32))
    return result


@compiled
def _transform_rows(speed: Array, group: Array, scale: Array, exponent: Array, scratch: Array) -> None:
    for cell in range(len(speed)):
        _transform(speed[cell], group[cell], scale[cell], exponent[cell], scratch[0], scratch[1])


def interpolate_wind(nodes: Array, corners: Array, weights: Array) -> tuple[Array, Array]:
    """Interpolate as `interpolate` does, giving the direction in degrees in place of its sector, or NaN for none."""
    speed, direction = np.empty((2, len(corners), nodes.shape[2]), f32)
    _interpolate(nodes, corners, weights, speed, direction)
    return speed, direction


@compiled
def _interpolate(nodes: Array, corners: Array, weights: Array, speed: Array, direction: Array) -> None:
    """Fill `speed` and `direction`, of which the second may be empty."""
    for cell in range(len(speed)):
        _blend(nodes, SPEED, 0, corners[cell], weights[cell], speed[cell])
    for cell in range(len(direction)):
        _directions(nodes, 0, corners[cell], weights[cell], direction[cell])


@compiled
def refine(speed: Array, group: Array, scale: Array, exponent: Array, shape: Array, terms: Array) -> Array:
    """Transform as `transform` does, with cycles and a tail. `fused_pass` describes `shape` and `terms`."""
    result = np.empty_like(speed)
    a, b = np.empty(speed.shape[1], f32), np.empty(speed.shape[1], f32)
    log_scale = np.empty(scale.shape[1], f32)
    for cell in range(len(speed)):
        row, given = result[cell], speed[cell]
        for t in range(len(row)):
            row[t] = given[t]
        _refine(row, group[cell], scale[cell], exponent[cell], shape[cell], terms, 0, a, b, log_scale)
    return result


@compiled
def turn(direction: Array, veer: Array) -> Array:
    """Turn directions (cell, step) clockwise by `veer` (cell, sector), both in degrees."""
    result, steps = direction.copy(), direction.shape[1]
    a, b, sector = np.empty(steps, f32), np.empty(steps, f32), np.empty(steps, i32)
    slope = np.empty(veer.shape[1], f32)
    for cell in range(len(direction)):
        _turn(result[cell], veer[cell], a, b, sector, slope)
    return result


def bin_speeds(speed: Array, group: Array, groups: int, bins: int, top: int) -> Array:
    """Give the sums (cell, group, bin, 3) of a SpeedHistogram, for speeds (cell, step) in m/s of equal weight.

    `group` is (cell, step), and the last of the `bins` starts at the speed `top`.
    """
    sums = np.zeros((len(speed), groups * bins * 3))
    _bin_speeds(speed, group, bins, top, np.empty(speed.shape[1], i32), sums)
    return sums.reshape(len(speed), groups, bins, 3)


@compiled
def _bin_speeds(speed: Array, group: Array, bins: int, top: int, slots: Array, sums: Array) -> None:
    for cell in range(len(speed)):
        _find_slots(speed[cell], group[cell], bins, top, slots)
        flat = sums[cell]
        for t in range(len(slots)):
            if slots[t] >= 0:
                slot, value = u32(slots[t]), np.float64(speed[cell, t])
                add_pair(flat, slot, 1.0, value)
                flat[slot + u32(2)] += value * value


def sum_by_group(speed: Array, group: Array) -> Array:
    """Give the sums (cell, group, 3) of 1, U and U^2 of speeds (cell, step), for an ascending `group` (step)."""
    edges = np.searchsorted(group, np.arange(group[-1] + 2))
    sums = np.empty((len(speed), len(edges) - 1, 3))
    _sum_between(speed, edges, sums)
    return sums


@compiled
def _sum_between(speed: Array, edges: Array, sums: Array) -> None:
    for cell in range(len(speed)):
        for number in range(len(edges) - 1):
            count, total, squares = 0, 0.0, 0.0
            for t in range(edges[number], edges[number + 1]):
                value = np.float64(speed[cell, u32(t)])
                if value == value:
                    count, total, squares = count + 1, total + value, squares + value * value
            sums[cell, number, 0], sums[cell, number, 1], sums[cell, number, 2] = count, total, squares


@inner
def _add_by_month(values: Array, speed: Array, edges: Array, months: range, sums: Array) -> None:
    """Add `values`, at the steps that have a speed, to `sums` (month)."""
    for month in months:
        total = 0.0
        for t in range(max(edges[month], 0), min(edges[month + 1], len(speed))):
            total += float(values[u32(t)]) if speed[u32(t)] == speed[u32(t)] else 0.0
        sums[month] += total


@inner
def _add_energy(
    speed: Array, density: Array, row: Array, curves: Array, edges: Array, months: range, by_month: Array
) -> None:
    """Add the sums of density and power. `density` is empty for none, and is overwritten; `row` is scratch."""
    standard = speed
    if len(density):
        _add_by_month(density, speed, edges, months, by_month[:, DENSITY])
        for t in range(len(speed)):
            row[t] = density[t] * speed[t] * speed[t] * speed[t]
        _add_by_month(row, speed, edges, months, by_month[:, DENSITY_CUBES])
        standard = density
        for t in range(len(speed)):
            standard[t] = speed[t] * _exp(_log(density[t] * f32(1 / STANDARD_AIR_DENSITY)) * f32(1 / 3))
        _add_by_month(standard, speed, edges, months, by_month[:, STANDARD_SPEED])
    last = f32(curves.shape[1] - 1)
    for turbine in range(len(curves)):
        for t in range(len(speed)):
            position = standard[t] * f32(POWER_STEPS) + f32(0.5)
            row[t] = curves[turbine, u32(position if position < last else last)]
        _add_by_month(row, speed, edges, months, by_month[:, POWER + turbine])


@inlined
def _add_month(
    speed: Array, slots: Array, hours: Array, weight: float, month: Array, by_hour: Array, histogram: Array
) -> None:
    # The bits of positive floats rise with them, and integers are compared without a branch to mispredict.
    count, total, cubes, largest_bits = 0, 0.0, 0.0, f32(month[MAXIMUM]).view(i32)
    for t in range(len(speed)):
        if slots[t] >= 0:
            slot, value = u32(slots[t]), np.float64(speed[t])
            weighted = weight * value
            add_pair(histogram, slot, weight, weighted)
            histogram[slot + u32(2)] += weighted * value
            add_pair(by_hour, u32(2) * u32(hours[t]), weight, weighted)
            count += 1
            total += value
            cubes += value * value * value
            largest_bits = max(largest_bits, f32(speed[t]).view(i32))
    month[COUNT] += count
    month[TOTAL] += total
    month[CUBES] += cubes
    month[MAXIMUM] = i32(largest_bits).view(f32)


@inner
def _months_within(month_edges: Array, start: int, stop: int, edges: Array) -> tuple[int, int]:
    """Find the range of months that have any of these steps. `edges` gets where each starts, counted from `start`."""
    first = last = 0
    for month in range(len(month_edges)):
        edges[month] = month_edges[month] - start
        if month_edges[month] <= start:
            first = month
        if month_edges[month] < stop:
            last = month
    return first, last + 1


@compiled
def fused_pass(
    nodes: Array,
    density_field: int,
    first: int,
    corners: Array,
    weights: Array,
    scale: Array,
    exponent: Array,
    shape: Array,
    veer: Array,
    terms: Array,
    month_edges: Array,
    hours: Array,
    month_weights: Array,
    top: int,
    curves: Array,
    by_month: Array,
    by_hour: Array,
    histogram: Array,
    packed: Array,
    series: Array,
) -> None:
    """Make one pass over len(hours) steps of a few cells, from step `first` of `nodes` (node, field, step).

    density_field     the field that holds the air density, or NO_FIELD
    corners, weights  (cell, 4): the bilinear stencil
    scale, exponent   (cell, group): no group leaves speeds as they are, one serves all directions, and
                      more are one a sector followed by one for steps without a direction
    shape             (cell, CYCLE_TERMS + 2): the weights of `terms` in ln U', then ln knee and the bend of the tail;
                      without columns for a plain transform
    veer              (cell, sector): degrees to add to the direction; without columns for none
    terms             (CYCLE_TERMS, step): on the steps of `nodes`, where there is a `shape`
    month_edges       where each month starts, counted from this call's first step
    month_weights     (cell, 12)
    curves            (turbine, speed): power every 1 / POWER_STEPS m/s, ending in zero
    by_month          (cell, month, column), by_hour (cell, 24, 2) and histogram (cell, sector + 1, bin, 3): added to
    packed            (2, cell, step) int16: filled with speed and direction as they are stored, unless empty
    series            (2, cell, step) float32: filled with speed and direction before rounding, unless empty
    """
    floats, integers = np.empty((4, _BATCH + _STAGGER), f32), np.empty((2, _BATCH + _STAGGER), i32)
    edges, by_group = np.empty_like(month_edges), np.empty(max(scale.shape[1], veer.shape[1]), f32)
    for start in range(0, len(hours), _BATCH):
        stop = min(start + _BATCH, len(hours))
        steps, batch_hours = stop - start, hours[start:stop]
        speed, direction, a, b = floats[0, :steps], floats[1, :steps], floats[2, :steps], floats[3, :steps]
        sector, slots = integers[0, :steps], integers[1, :steps]
        density = a[:0] if density_field == NO_FIELD else a
        months = range(*_months_within(month_edges, start, stop, edges))
        for cell in range(len(corners)):
            _blend(nodes, SPEED, first + start, corners[cell], weights[cell], speed)
            _directions(nodes, first + start, corners[cell], weights[cell], direction)
            if scale.shape[1] > 1:
                _find_sectors(direction, scale.shape[1] - 1, sector)
            if shape.shape[1] > 0:
                if scale.shape[1] == 1:
                    for t in range(steps):
                        sector[t] = 0
                _refine(speed, sector, scale[cell], exponent[cell], shape[cell], terms, first + start, a, b, by_group)
            elif scale.shape[1] > 0:
                _transform(speed, sector, scale[cell], exponent[cell], a, b)
            if veer.shape[1] > 0:
                _turn(direction, veer[cell], a, b, sector, by_group)
            _find_sectors(direction, histogram.shape[1] - 1, sector)
            _find_slots(speed, sector, histogram.shape[2], top, slots)
            hour_sums, speed_sums = by_hour[cell].reshape(-1), histogram[cell].reshape(-1)
            for month in months:
                within = slice(max(edges[month], 0), edges[month + 1])
                weight, sums = month_weights[cell, month % 12], by_month[cell, month]
                _add_month(speed[within], slots[within], batch_hours[within], weight, sums, hour_sums, speed_sums)
            if len(density):
                _blend(nodes, density_field, first + start, corners[cell], weights[cell], density)
            if len(density) or len(curves):
                _add_energy(speed, density, b, curves, edges, months, by_month[cell])
            if packed.size:
                _pack(speed, direction, packed[0, cell, start:stop], packed[1, cell, start:stop])
            if series.size:
                for t in range(steps):
                    series[0, cell, start + t], series[1, cell, start + t] = speed[t], direction[t]
