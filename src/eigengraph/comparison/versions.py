"""The versions of the software behind each method, since its results can change with them."""

from eigengraph import __version__
from eigengraph.comparison.digests import installed_version
from eigengraph_rpy2.calls import installed_version as version_in_r

OURS = f"eigengraph {__version__}"

#: The optional library that does a peer's work, in Python and in R.
PEER_LIBRARIES = {"sklearn": "scikit-learn", "templates": "clarabel"}
R_PACKAGES = {"ebicglasso": "qgraph", "ggmselect": "GGMselect", "glasso": "glasso", "huge": "huge"}


def library_version(peer: str) -> str | None:
    """Return the name and version of a peer's library, or None if it needs none or lacks it."""
    if peer in R_PACKAGES:
        return version_in_r(R_PACKAGES[peer])
    version = installed_version(PEER_LIBRARIES[peer]) if peer in PEER_LIBRARIES else None
    return version and f"{PEER_LIBRARIES[peer]} {version}"
