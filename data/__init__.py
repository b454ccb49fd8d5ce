"""Published figures that ship with the package; README.md credits each file."""
