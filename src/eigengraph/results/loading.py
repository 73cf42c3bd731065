"""Opening saved results."""

from eigengraph._utils.writing import File
from eigengraph.migrations.results import upgraded
from eigengraph.output.saving import restore
from eigengraph.results.results import Results


def load(file: File) -> Results:
    """Read the results that `Results.save` wrote, in this or any earlier release.

    The file is plain JSON, and nothing in it is run.

    Parameters
    ----------
    file
        The name of the file.

    Returns
    -------
    Results

    Raises
    ------
    InputError
        If the file holds something else, is damaged, or comes from a newer format.

    Examples
    --------
    >>> import tempfile
    >>> import eigengraph as eg
    >>> results = eg.reconstruct(eg.simulate.gaussian(eg.simulate.graph("kite"), 2000, seed=0))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results.save(f"{folder}/fit.json")
    ...     eg.load(f"{folder}/fit.json").to_frame().equals(results.to_frame())
    True

    References
    ----------
    Bray (2017), "The JavaScript Object Notation (JSON) Data Interchange Format", RFC 8259.
    """
    return restore(file, lambda **parts: Results(**upgraded(parts)))
