site_name: scdf-stac
site_description: STAC-native co-registration of optical satellite images
use_directory_urls: false # so that the pages also open from a disk
hooks: [docs/site_pages.py]
watch: [README.md, CONTRIBUTING.md, stac_ext, scdf, scdf_core, scdf_client]

# Paths start at the repository's root: see the hook.
nav:
  - Overview: README.md
  - Start:
      - Tutorial: docs/tutorial.md
      - A worked example in Python: docs/notebook.md
      - Coming from AROSICS: docs/arosics.md
  - Register images:
      - Aligning a series: docs/series.md
      - Command line: docs/cli.md
      - Rasters and arrays in Python: docs/python.md
      - STAC items and cubes in Python: docs/library.md
      - Inputs: docs/inputs.md
      - Bands: docs/bands.md
      - Masks and tie points: docs/masks.md
      - Catalogs: docs/catalogs.md
      - The warped rasters: docs/warping.md
      - Outputs: docs/outputs.md
  - The service:
      - HTTP API: docs/api.md
      - Console: docs/console.md
      - Subscriptions and events: docs/events.md
      - Operations: docs/operations.md
      - Deployment: docs/deployment.md
  - The method:
      - How it works: docs/method.md
      - Theory: docs/theory.md
      - Departures from the paper: docs/departures.md
      - Benchmarks: docs/benchmarks.md
  - Reference:
      - scdf: reference/scdf.md
      - scdf_core: reference/scdf_core.md
      - scdf_core.geometry: reference/scdf_core.geometry.md
      - scdf_core.synthetic: reference/scdf_core.synthetic.md
      - scdf_client: reference/scdf_client.md
      - scdf_stac: reference/scdf_stac.md
      - The STAC extension: stac_ext/README.md
      - Its changelog: stac_ext/CHANGELOG.md
  - Maintain:
      - Architecture: docs/architecture.md
      - Contributing: CONTRIBUTING.md

# `--strict` makes each warning an error.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the theme's own come from Google
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}
extra_css: [docs/site.css]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that GitHub makes, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., stac_ext]
          options:
            docstring_style: google
            # These allow `reference, moving: ...`. A test checks that every parameter is named.
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
