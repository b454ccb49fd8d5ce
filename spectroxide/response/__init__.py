"""The linear response of a few channels to every small source, from one backward solve."""

from ._response import Response

__all__ = ["Response"]
