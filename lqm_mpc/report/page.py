"""What the pages share: their templates, and plots as images."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import resources
from typing import Any

import jinja2

from .._version import __version__
from .plot_style import seconds

WIDE, HALF = 10.0, 4.9
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "lqm-mpc",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
}


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (resources.files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["s"] = seconds
    return environment.get_template(template).render(version=__version__, **values)


def svg(plot: Callable[..., Any], width: float, height: float) -> str:
    """The plot as the address of an image, in which a browser runs nothing."""
    from matplotlib.figure import Figure

    figure = Figure((width, height), layout="constrained")
    plot(ax=figure.subplots())
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


@contextmanager
def drawing() -> Iterator[None]:
    """The same look whatever the user's matplotlib settings. The browser has the glyphs that it lacks."""
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
