"""The physical processes, one in each file, and the switches that choose among them."""

from .switches import Physics

__all__ = ["Physics"]
