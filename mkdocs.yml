site_name: spectroxide
site_description: Spectral distortions of the cosmic microwave background, in milliseconds
use_directory_urls: false
exclude_docs: "*.py*"

theme:
  name: readthedocs
  highlightjs: false

extra_css: [site.css]

nav:
  - Tasks:
      - index.md
      - own-model.md
      - limits.md
      - posteriors.md
      - forecasts.md
      - many-models.md
  - Physics:
      - models.md
      - physics.md
      - cosmology.md
      - differences.md
  - Method:
      - method.md
      - greens.md
      - performance.md
  - Reference:
      - command.md
      - files.md
      - warnings.md
      - api.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false}
            extensions: [docs/lazy_attributes.py]
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            members_order: source
            show_root_heading: true
            show_root_full_path: true
            show_source: false
