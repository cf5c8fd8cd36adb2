"""Who is served from where, as a picture or as GeoJSON."""

import logging
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skp_or.analysis.plots import new_axes
from skp_or.analysis.service import Row
from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.functions.storage.geometry import EARTH_RADIUS, Places

_COLOURS = np.array(["C0", "C2", "C4", "C8", "C9", "C7", "navy", "goldenrod", "teal"])
_MISSED, _LARGEST_DOT = "#d62728", 900.0  # No site has a colour like that of the unserved.
_MOST_LABELS, _FONT_SIZE, _MARK = 40, 9, 7  # The last is a site's half width, in points.


class Service(NamedTuple):
    """What a map shows: the places, the chosen sites, and which of them serves each customer."""

    places: Places
    weights: Floats
    servers: Ints  # By customer; -1 for none.
    selection: list[int]
    labels: list[str]  # By chosen site, as is the next.
    was_open: Flags
    radius: float | None
    unit: str | None
    flows: Any = None  # With capacities: the shares, as a scipy.sparse.coo_array.


def can_be_drawn(f: Any) -> bool:
    """Whether a function has places in the plane or on the Earth."""
    return getattr(f, "places", None) is not None and f.places.sites.shape[1] == 2


def service_map(service: Service, any_font: bool = False) -> Any:
    """Draw a map, with each customer in the colour of its site and sized by its weight.

    With `any_font` the labels are left to a browser, which has fonts of its own.
    """
    places, unit = service.places, f" ({service.unit})" if service.unit else ""
    unit = unit if places.roads is None else ""  # That of the trips may be a time.
    names = ("longitude", "latitude") if places.geographic else ("x" + unit, "y" + unit)
    axes = new_axes(*names, size=(7.5, 7))
    customers, sites = (points[:, :: -1 if places.geographic else 1] for points in places[:2])
    chosen = sites[service.selection]
    if places.roads is not None:
        _draw_roads(axes, places.roads[..., :: -1 if places.geographic else 1])
    _draw_candidates(axes, sites, customers)
    _draw_customers(axes, service, customers, colours := _colours(chosen))
    if service.flows is not None and service.flows.nnz:
        _draw_flows(axes, service, customers, sites, colours)
    if service.radius is not None and len(chosen):
        rings = np.concatenate([_ring(site, service.radius, places.geographic) for site in chosen])
        axes.plot(
            *rings.T, "0.25", linewidth=0.6, label="radius", zorder=3, scalex=False, scaley=False
        )
    kinds = [
        (~service.was_open, "^", "k", "w", "chosen"),
        (service.was_open, "s", "w", "k", "already open"),
    ]
    for own, marker, face, edge, name in kinds:
        if own.any():
            size = min(70, max(1500 / own.sum(), 12))
            axes.scatter(
                *chosen[own].T, size, face, marker=marker, edgecolors=edge, label=name, zorder=4
            )
    latitude = np.radians(customers[:, 1].mean()) if places.geographic else 0.0
    axes.set_aspect(1 / max(np.cos(latitude), 0.05), adjustable="datalim")
    axes.ticklabel_format(useOffset=False, style="plain")
    legend = axes.figure.legend(loc="outside lower center", ncols=4, frameon=False)
    for handle in (own for own in legend.legend_handles if hasattr(own, "set_sizes")):
        handle.set_sizes([35])
    named = np.flatnonzero(~service.was_open | (len(chosen) <= _MOST_LABELS))
    if len(named) <= _MOST_LABELS:
        families, labels = (
            (["sans-serif"], service.labels) if any_font else _drawable(service.labels)
        )
        _place_labels(axes, chosen[named], families, [labels[k] for k in named])
    return axes.figure


def _draw_roads(axes: Any, roads: Floats) -> None:
    """Draw each edge as a straight line, beneath all else."""
    line = np.concatenate([roads, np.full((len(roads), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    width, many = 0.8 if len(roads) < 5000 else 0.25, len(roads) > 2000
    for k, part in enumerate(np.array_split(line, range(30_000, len(line), 30_000))):
        label = None if k else "road"
        axes.plot(*part.T, "0.72", linewidth=width, label=label, zorder=0.5, rasterized=many)


def _draw_candidates(axes: Any, sites: Floats, customers: Floats) -> None:
    """Draw the candidates beneath the customers, unless every customer is one."""
    if not np.array_equal(sites, customers):
        size, many = min(16, max(4000 / len(sites), 1.5)), len(sites) > 2000
        axes.scatter(
            *sites.T, size, "0.45", marker="+", linewidths=0.5, label="candidate", rasterized=many
        )


def _draw_customers(axes: Any, service: Service, customers: Floats, colours: Any) -> None:
    """Draw the served in their site's colour, and the others in red, with areas by weight."""
    weights, served = service.weights, service.servers >= 0
    heavy = float(np.quantile(weights, 0.98)) or float(weights.max()) or 1.0
    usual = min(45, max(30_000 / len(weights), 3.0))
    dots = {"linewidths": 0, "rasterized": len(weights) > 2000, "zorder": 2}
    if served.any():
        own = colours[np.searchsorted(service.selection, service.servers[served])]
        sizes = usual * (0.3 + np.minimum(weights[served] / heavy, 3))
        alpha = 0.75 if served.all() else 0.45
        axes.scatter(*customers[served].T, sizes, list(own), alpha=alpha, label="served", **dots)
    if not served.all():
        sizes = np.minimum(usual * (0.1 + 1.2 * weights[~served] / heavy), _LARGEST_DOT)
        name = "not served" + ", by weight" * bool(np.ptp(weights))
        axes.scatter(*customers[~served].T, sizes, _MISSED, alpha=0.8, label=name, **dots)


def _draw_flows(
    axes: Any, service: Service, customers: Floats, sites: Floats, colours: Any
) -> None:
    """Draw a line from each customer to each site that serves it, dashed for a part of it."""
    from matplotlib.collections import LineCollection

    flows = service.flows
    lines = np.stack([customers[flows.row], sites[flows.col]], axis=1)
    own, are_whole = colours[np.searchsorted(service.selection, flows.col)], flows.data > 1 - 1e-9
    for kept, style, name in ((are_whole, "-", None), (~are_whole, "--", "served in part")):
        if kept.any():
            looks: Any = {"colors": list(own[kept]), "linestyles": style, "linewidths": 0.6}
            axes.add_collection(LineCollection(lines[kept], label=name, alpha=0.6, **looks))


def _colours(chosen: Floats) -> Any:
    """Choose a colour for each chosen site.

    Each site gets the colour whose nearest use so far is farthest away.
    """
    nearest, colours = np.full((len(_COLOURS), len(chosen)), np.inf), np.zeros(len(chosen), int)
    for k, site in enumerate(chosen):
        colours[k] = own = nearest[:, k].argmax()
        np.minimum(nearest[own], np.hypot(*(chosen - site).T), out=nearest[own])
    return _COLOURS[colours]


def _ring(site: Floats, radius: float, geographic: bool) -> Floats:
    """The points of a circle around a site. It ends with a gap, so that many can be one line."""
    turn = np.append(np.linspace(0, 2 * np.pi, 73), np.nan)
    if not geographic:
        return np.asarray(site + radius * np.column_stack([np.sin(turn), np.cos(turn)]))
    arc, start = min(radius / EARTH_RADIUS, np.pi), math.radians(site[1])
    height = np.sin(start) * np.cos(arc) + np.cos(start) * np.sin(arc) * np.cos(turn)
    east = np.arctan2(
        np.sin(turn) * np.sin(arc) * np.cos(start), np.cos(arc) - np.sin(start) * height
    )
    return np.column_stack([site[0] + np.degrees(east), np.degrees(np.arcsin(height.clip(-1, 1)))])


def _place_labels(axes: Any, chosen: Floats, families: list[str], labels: list[str]) -> None:
    """Label the chosen sites.

    Each label goes to the nearest place where it hides no site and no other label.

    A line leads to its site where that is far, or another is near.
    """
    axes.figure.draw_without_rendering()
    per_pixel = 72 / axes.figure.dpi
    centres, frame = (
        axes.transData.transform(chosen) * per_pixel,
        axes.bbox.get_points() * per_pixel,
    )
    taken = [(centre, np.full(2, float(_MARK))) for centre in centres]  # Middles and half sizes.
    style = {"fontsize": _FONT_SIZE, "family": families, "ha": "center", "va": "center"}
    style |= {
        "parse_math": False,
        "bbox": {"facecolor": "w", "alpha": 0.75, "linewidth": 0, "pad": 1},
    }
    for site, centre, label in zip(chosen, centres, labels, strict=True):
        text = axes.annotate(label, site, (0, 0), textcoords="offset points", zorder=5, **style)
        half = np.array(text.get_window_extent().size) * per_pixel / 2 + 1.5
        text.set_in_layout(False)
        text.xyann = offset = _free_offset(centre, half, taken, frame)
        taken.append((centre + offset, half))
        near = (np.abs(centres - centre - offset) < half + 3 * _MARK).all(axis=1)
        if near.sum() > 1 or (np.abs(offset) > half + 2 * _MARK).any():
            edge = offset - offset.clip(-half, half) * 0.9
            line = {"arrowstyle": "-", "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", site, edge, textcoords="offset points", arrowprops=line, zorder=3)


def _free_offset(centre: Floats, half: Floats, taken: Sequence[Any], frame: Floats) -> Floats:
    ways = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)])
    offsets = np.concatenate([ways * (half + _MARK + 12 * step) for step in range(8)])
    middles, halves = (np.array(own) for own in zip(*taken, strict=True))
    spots = centre + offsets
    hidden = (np.abs(spots[:, None] - middles) < half + halves - 1e-6).all(axis=2).sum(axis=1)
    outside = ((spots - half < frame[0]) | (spots + half > frame[1])).any(axis=1)
    return np.asarray(offsets[(2 * hidden + outside).argmin()])


def _drawable(labels: list[str]) -> tuple[list[str], list[str]]:
    """The fonts that the labels need, and the labels to show.

    One that no font can show is given by its row in the report.
    """
    from matplotlib import font_manager

    def lacking(path: str, letters: Iterable[str]) -> set[str]:
        known = font_manager.get_font(path).get_charmap()
        return {letter for letter in letters if ord(letter) not in known}

    labels = [" ".join(label.split()) for label in labels]
    families, missing = (
        ["DejaVu Sans"],
        lacking(font_manager.findfont("DejaVu Sans"), "".join(labels)),
    )
    for font in font_manager.fontManager.ttflist if missing else ():
        usual = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if missing and usual and (rest := lacking(font.fname, missing)) != missing:
            families, missing = [*families, font.name], rest
    shown = [f"no. {k}" if missing & set(label) else label for k, label in enumerate(labels, 1)]
    if missing:
        logging.getLogger("skp_or").warning(
            "skp-or: no installed font can show %r; the map gives such a site's row in the report",
            next(label for label in labels if missing & set(label)),
        )
    return families, shown


def as_geojson(service: Service, chosen: list[Row], served: list[Row]) -> Row:
    """The service as GeoJSON, with a point for each chosen site and each customer.

    Each carries its row of the report.
    """
    from skp_or.io.tables.crs import as_in_geojson

    places = service.places
    if not (places.geographic or places.crs):
        logging.getLogger("skp_or").warning(
            "skp-or: x and y have no CRS, so the GeoJSON holds them as they are; give --crs"
        )
    sites, customers = (
        as_in_geojson(own, places) for own in (places.sites[service.selection], places.customers)
    )
    roles = [*np.where(service.was_open, "open", "chosen").tolist(), *["customer"] * len(customers)]
    served = served or [{}] * len(customers)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point},
            "properties": {"role": role, **row},
        }
        for point, role, row in zip(
            [*sites.tolist(), *customers.tolist()], roles, chosen + served, strict=True
        )
    ]
    return {"type": "FeatureCollection", "features": features}
