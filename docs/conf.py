"""The site is built from the top of the repository, so that links work there and on a git host alike."""

import hetcp

project, release, author = "hetcp", hetcp.__version__, "The hetcp developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
root_doc = "index"
include_patterns = [
    "index.rst",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "docs/*.rst",
    "vignettes/*.md",
]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
numpydoc_show_class_members = False
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_theme, html_title, html_show_copyright = "furo", f"hetcp {release}", False
