"""Lines, faces and points from the model space of a DXF file."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from backstay import InputError, read_text
from backstay_plugins.providers.cable_net.net import MOST_BARS
from backstay_plugins.providers.cable_net.sketch import Shape, Sketch

_MOST_MEGABYTES = 128
_DEEPEST_BLOCK = 20
# By the codes of $INSUNITS. Zero means that the file does not say.
_METRES = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 1e-2, 6: 1.0, 7: 1e3, 10: 0.9144, 14: 0.1}


def read_dxf(path: Path) -> Sketch:
    """Read the geometry, blocks included, and pass over text, dimensions and hatches."""
    if path.stat().st_size > _MOST_MEGABYTES * 2**20:
        raise InputError(f"the file is larger than the limit of {_MOST_MEGABYTES} MB", path)
    try:
        document = _load(path)
        sketch = Sketch(metres=_METRES.get(document.header.get("$INSUNITS", 0)))
        for count, (entity, layer, place) in enumerate(_entities(document.modelspace())):
            if count > 5 * MOST_BARS:
                raise InputError(f"the drawing has over {5 * MOST_BARS:,} entities", path)
            _add(sketch, entity, layer, place)
    except InputError:
        raise
    except Exception as error:  # A damaged file can make the parser raise anything.
        cause = f"this cannot be read as DXF: {str(error) or 'it is cut short'}"
        raise InputError(f"{cause.rstrip('.')}. Export it again as DXF, not DWG", path) from None
    return sketch


def _load(path: Path) -> Any:
    from ezdxf.filemanagement import read, readfile

    with suppress(OSError):
        return readfile(path)
    # A text editor may have added a byte-order mark or spaces, or changed the encoding.
    with suppress(InputError):
        lines = [line.rstrip() for line in read_text(path).split("\n")]
        if "EOF" in lines:
            return read(StringIO("\n".join(lines)))
    raise ValueError("it is in another format, or cut short")


def _entities(
    entities: Iterable[Any], inherited: str = "0", place: str = "", depth: int = 0
) -> Iterator[tuple[Any, str, str]]:
    """Yield each entity with its layer. Inside a block, layer 0 means the block's own."""
    from ezdxf.lldxf.encoding import decode_dxf_unicode

    if depth > _DEEPEST_BLOCK:
        raise ValueError(f"its blocks are nested over {_DEEPEST_BLOCK} deep")
    for entity in entities:
        own = decode_dxf_unicode(entity.dxf.layer) if entity.dxf.is_supported("layer") else "0"
        layer = inherited if own == "0" else own
        where = place or f"{entity.dxftype()} {entity.dxf.handle} on layer '{layer}'"
        if entity.dxftype() != "INSERT":
            yield entity, layer, where
            continue
        for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
            yield from _entities(copy.virtual_entities(), layer, where, depth + 1)


def _add(sketch: Sketch, entity: Any, layer: str, place: str) -> None:
    from ezdxf.render.mesh import MeshBuilder

    def shape(points: Iterable[Any], closed: bool = False) -> Shape:
        rows = [tuple(point) for point in points]
        return Shape(layer, np.array(rows + rows[:closed], dtype=float).reshape(-1, 3), place)

    kind = entity.dxftype()
    meshed = kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)
    if kind == "LINE":
        sketch.lines.append(shape([entity.dxf.start, entity.dxf.end]))
    elif kind == "POINT":
        sketch.points.append(shape([entity.dxf.location]))
    elif kind == "3DFACE":
        sketch.faces.append(shape(entity.wcs_vertices()))
    elif kind == "MESH" or meshed:
        mesh = MeshBuilder.from_polyface(entity) if meshed else MeshBuilder.from_mesh(entity)
        sketch.faces += [shape(face) for face in mesh.faces_as_vertices()]
    elif kind in ("LWPOLYLINE", "POLYLINE"):
        light = kind == "LWPOLYLINE"
        points = entity.vertices_in_wcs() if light else entity.points_in_wcs()
        # Flags 2 and 4 mark a polyline that is smoothed.
        curved = entity.has_arc or (not light and entity.dxf.flags & 6)
        (sketch.curves if curved else sketch.lines).append(shape(points, entity.is_closed))
    elif kind == "SPLINE" and len(entity.control_points):
        sketch.add_spline(shape(entity.control_points), entity.dxf.degree)
    elif kind == "SPLINE":
        sketch.add_spline(shape(entity.fit_points), degree=3)
    elif kind in ("ARC", "CIRCLE", "ELLIPSE", "HELIX"):
        sketch.curves.append(shape([]))
