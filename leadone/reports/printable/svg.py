"""Writes a Drawing as SVG, one user unit to the millimetre, with its pages one under another."""

from html import escape

from leadone.reports.printable.shapes import MM_PER_PT, Box, Drawing, Lines, Shape
from leadone.reports.text import visible


def write_svg(drawing: Drawing) -> str:
    width, height = f"{drawing.width_mm:g}", f"{drawing.height_mm * len(drawing.pages):g}"
    elements = list(map(_element, drawing.pages[0]))
    for index, page in enumerate(drawing.pages[1:], start=1):
        elements += [
            f'<g transform="translate(0 {index * drawing.height_mm:g})">',
            *map(_element, page),
            "</g>",
        ]
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}mm" height="{height}mm" '
            f'viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, Liberation Sans, sans-serif" '
            'text-rendering="geometricPrecision" stroke-linecap="round" stroke-linejoin="round">',
            f"<title>{escape(drawing.title)}</title>",
            f'<rect width="{width}" height="{height}" fill="#fff"/>',
            *elements,
            "</svg>\n",
        ]
    )


def _element(shape: Shape) -> str:
    if isinstance(shape, Box):
        area = shape.area
        size = f'width="{area.width:.2f}" height="{area.height:.2f}"'
        return f'<rect x="{area.left:.2f}" y="{area.top:.2f}" {size} fill="{shape.colour}"/>'
    if isinstance(shape, Lines):
        data = "".join("M" + " ".join(f"{x:.2f},{y:.2f}" for x, y in path) for path in shape.paths)
        name = f' class="{shape.name}"' if shape.name else ""
        return (
            f'<path{name} fill="none" stroke="{shape.colour}" stroke-width="{shape.width_mm:g}" d="{data}"/>'
        )
    weight = ' font-weight="bold"' if shape.bold else ""
    anchor = "" if shape.anchor == "start" else f' text-anchor="{shape.anchor}"'
    return (
        f'<text x="{shape.x:.2f}" y="{shape.y:.2f}" font-size="{shape.size_pt * MM_PER_PT:.2f}" '
        f'fill="{shape.colour}"{weight}{anchor}>{escape(visible(shape.text), quote=False)}</text>'
    )
