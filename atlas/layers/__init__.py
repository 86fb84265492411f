"""Every layer, declared once. The store, the COGs, STAC and the reference page all follow from this."""

from windatlas.layers import calibration, energy, longterm, surface, wind
from windatlas.layers.declaration import Layer, Scope, Span, supported

LAYERS: dict[str, Layer] = {
    layer.name: layer for module in (wind, calibration, longterm, energy, surface) for layer in module.LAYERS
}

__all__ = ["LAYERS", "Layer", "Scope", "Span", "supported"]
