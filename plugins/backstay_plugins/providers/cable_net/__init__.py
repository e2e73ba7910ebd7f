"""The `cable-net` provider."""

from backstay_plugins.providers.cable_net.provider import CableNet

__all__ = ["CableNet"]
