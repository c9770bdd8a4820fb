site_name: swrframe
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions:
  - tables
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
nav:
  - index.md
  - Using:
      - tutorial.md
      - input.md
      - cli.md
      - input-models.md
      - uncertainty.md
      - figures.md
      - comparing.md
      - forecasting.md
      - study.md
      - r-package.md
  - Extending:
      - extending/kernels.md
      - extending/optimizers.md
      - extending/error-models.md
      - extending/input-models.md
  - Reference:
      - method.md
      - reproduction.md
      - performance.md
      - limits.md
      - api.md
      - architecture.md
