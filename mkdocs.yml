site_name: geosweep
site_description: Parametric sweeps, back-analysis, reliability and design for geotechnical engineers
use_directory_urls: false

theme:
  name: material
  font: false
  palette: { primary: blue grey }
  features: [content.code.copy, navigation.sections, navigation.footer]

hooks: [scripts/typeset.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            heading_level: 3
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Five jobs: index.md
      - installing.md
      - workbench.md
      - gallery.md
  - Ask a question:
      - fitting.md
      - plate-tests.md
      - posteriors.md
      - reliability.md
      - design.md
      - sensitivity.md
      - plots.md
  - Models:
      - models/settlement.md
      - models/foundations.md
      - models/surface-loads.md
      - models/layered.md
      - models/plate.md
      - models/lateral-pressure.md
      - models/tunnel.md
      - models/consolidation.md
  - Reference:
      - conventions.md
      - config.md
      - data-files.md
      - commands.md
      - cubes.md
      - clusters.md
      - functions.md
      - api.md
  - Background:
      - validation.md
      - performance.md
      - architecture.md
      - bibliography.md
