"""Add a convection scheme, a source term, a boundary condition or a diagnostic of your own."""

from gea_foam.post.plugin_loading import load_plugins

__all__ = ["load_plugins"]
