"""Sphinx's settings. Every script and style is in the site, so that it works offline."""

project = html_title = "edsched"
copyright = "The edsched developers. MIT licence"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",
]
exclude_patterns = ["data/replication/findings.md"]  # the study's page shows it, filled in

nb_execution_mode = "off"
nb_render_markdown_format = "gfm"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # they would turn --flags into dashes

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = ["player.js", "zoom.js"]
html_copy_source = html_show_sourcelink = False
