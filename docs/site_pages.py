"""The MkDocs hook that lays the site out as the repository is, so that no link needs rewriting."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_PUBLISHED = (
    *("README.md", "CONTRIBUTING.md", "CITATION.cff", "LICENSE"),
    *("docs/**/*.md", "docs/images/*.png", "docs/images/*.svg", "docs/site.css"),
    *("stac_ext/*.md", "stac_ext/examples/*.json", "stac_ext/json-schema/*.json"),
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.config_file_path).parent
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = sorted(path.relative_to(root) for glob in _PUBLISHED for path in root.glob(glob))
    written = [
        File(path.as_posix(), str(root), config.site_dir, config.use_directory_urls)
        for path in paths
    ]
    references = [_reference(page, config) for page in _pages(config.nav) if _is_reference(page)]
    return Files([*of_theme, *written, *references])


def _pages(nav: object) -> list[str]:
    if isinstance(nav, dict):
        return _pages(list(nav.values()))
    return (
        [page for entry in nav for page in _pages(entry)] if isinstance(nav, list) else [str(nav)]
    )


def _is_reference(page: str) -> bool:
    return page.startswith("reference/")


def _reference(page: str, config: MkDocsConfig) -> File:
    """`reference/MODULE.md` is made from that module's docstrings."""
    module = Path(page).stem
    # The extension's fields and words have no docstrings, since its specification describes them.
    shown = f"show_if_no_docstring: {module == 'scdf_stac'}"
    # `Client` has its methods from several classes.
    options = f"    options: {{{shown}, inherited_members: {module == 'scdf_client'}}}"
    return File.generated(config, page, content=f"# {module}\n\n::: {module}\n{options}\n")
