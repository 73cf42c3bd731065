"""Run the examples of the manual, and show their output in the site.

`pages` finds the examples of a Markdown page, `running` runs them, and `extension` lets Sphinx put
their output beside them. `python -m docs.examples PAGE` runs one page without Sphinx.
"""
