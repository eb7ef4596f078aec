"""Sphinx's settings: sphinx-build -W docs build/site"""

import re

project = "pysot_mopls"
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "literal"
napoleon_use_ivar = True
# At the theme's own width, the ends of the examples' lines are out of sight.
html_theme_options = {"page_width": "1240px", "body_max_width": "none", "code_font_size": "0.8em"}


def _link_pages(app, name, source):
    """The pages link to each other by file name, so that they also read well in the repository."""
    source[0] = re.sub(r"`([^`<]+)<(\w+)\.rst>`_+", r":doc:`\1<\2>`", source[0])


def setup(app):
    app.connect("source-read", _link_pages)
