"""A style for figures, which is the user's to choose."""

# Paul Tol's "vibrant" scheme and his purple, which stay apart for colour-blind readers.
C = {
    "blue": "#0077BB",
    "orange": "#EE7733",
    "teal": "#009988",
    "red": "#CC3311",
    "magenta": "#EE3377",
    "gray": "#BBBBBB",
    "cyan": "#33BBEE",
    "purple": "#AA3377",
    "black": "#000000",
}


def apply_style() -> None:
    """Give matplotlib's figures a journal's look, and the colours of `C`. It needs no LaTeX.

    Examples
    --------
    >>> import matplotlib
    >>> with matplotlib.rc_context():
    ...     apply_style()
    ...     print(matplotlib.rcParams["xtick.direction"])
    in
    """
    import matplotlib
    from cycler import cycler

    matplotlib.rc("font", family="serif", size=10)
    matplotlib.rc("mathtext", fontset="dejavuserif")
    matplotlib.rc("axes", prop_cycle=cycler(color=list(C.values())))
    matplotlib.rc("xtick", direction="in", top=True)
    matplotlib.rc("ytick", direction="in", right=True)
    matplotlib.rc("legend", frameon=False)
    matplotlib.rc("savefig", dpi=200, bbox="tight")
