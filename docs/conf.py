"""Settings for Sphinx: `sphinx-build -W docs build/manual`."""

import warnings

from numpydoc.xref import DEFAULT_LINKS

import etec

warnings.simplefilter("ignore", etec.EtecWarning)  # the examples print their verdicts

project = "etec"
release = etec.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "write_computation_times": False,
}
default_role = "autolink"
smartquotes = False  # or a flag's two hyphens become a dash
myst_heading_anchors = 2
autodoc_member_order = "bysource"
autodoc_typehints = "none"
templates_path = ["templates"]
exclude_patterns = ["templates"]
numpydoc_class_members_toctree = False
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
numpydoc_xref_aliases = {name: f"etec.{name}" for name in etec.__all__ if name[0].isupper()}
# Windows and macOS would take the pages of braid and Braid for one file.
autosummary_filename_map = {name: f"{name}-class" for name in numpydoc_xref_aliases.values()}
# By default these link to Python's own manual, which needs the network.
numpydoc_xref_aliases |= {name: f":obj:`{name}`" for name in DEFAULT_LINKS}
html_show_copyright = False
html_theme_options = {"page_width": "1100px"}
