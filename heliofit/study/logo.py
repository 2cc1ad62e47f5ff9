"""The laboratory's logo, drawn anew as a PNG, so that nothing but its pixels reaches a report."""

import base64
import io
import warnings
from pathlib import Path

from heliofit.data.inputs import read_bytes
from heliofit.errors import refusal

_LARGEST_PX = (720, 240)


def logo_png(path: Path) -> str:
    """In base64."""
    from PIL import Image, ImageOps

    content, drawn = read_bytes(path), io.BytesIO()
    try:
        with warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning):
            image = Image.open(io.BytesIO(content), formats=("PNG", "JPEG"))
            pixels = (ImageOps.exif_transpose(image) or image).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise refusal(
            "logo-unreadable",
            "the logo is not an image that can be read",
            "Save it as a PNG or JPEG of ordinary size. SVG is not taken, because it can hold a script.",
            file=path,
        ) from None
    pixels.thumbnail(_LARGEST_PX)
    Image.frombytes("RGBA", pixels.size, pixels.tobytes()).save(drawn, "PNG")
    return base64.b64encode(drawn.getvalue()).decode()
