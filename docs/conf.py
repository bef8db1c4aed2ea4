"""Sphinx's settings for the manual. make_site.py gathers the pages."""

import lfbayes

project = html_title = "lfbayes"
release = lfbayes.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["index.md", "CHANGELOG.md", "docs/**", "notebooks/*", "benchmarks/README.md"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4  # as GitHub makes them
nb_execution_mode = "off"  # make notebooks has stored their output

autodoc_typehints = "none"
autodoc_member_order = "bysource"
default_role = "literal"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False  # keeps an entry such as "C, ts" whole
napoleon_use_rtype = False

html_theme = "furo"
html_copy_source = False
html_show_copyright = False
html_show_sphinx = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_theme_options = {"top_of_page_buttons": []}
