"""Figures. These modules take plain arrays, and are imported only when one is drawn."""
