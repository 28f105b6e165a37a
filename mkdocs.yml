# The manual. `make docs` builds it in site/, which opens from disk; search needs a server,
# such as `mkdocs serve`.
site_name: raingrid
site_description: Design rainfall and IDF curves from rain gauges, rainfall grids or published tables
strict: true
use_directory_urls: false

theme:
  name: material
  font: false  # the reader's own fonts, so that nothing is fetched
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

hooks:
  - scripts/site_hooks.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [pipeline]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions:
              - scripts/site_hooks.py:OwnTypes
              - scripts/site_hooks.py:WrappedMethods
            filters: ["!^_"]
            line_length: 80
            members_order: source
            show_overloads: false
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - Tutorial:
      - tutorial/first-atlas.md
  - Ways in:
      - how-to/site.md
      - how-to/own-data.md
      - how-to/fetch.md
      - how-to/gridded.md
  - How-to guides:
      - how-to/report.md
      - how-to/questions.md
      - how-to/sheet.md
      - how-to/storms.md
      - how-to/warming.md
      - how-to/seasons.md
      - how-to/gis.md
      - how-to/checks.md
      - how-to/areal-reduction.md
      - how-to/wetness.md
      - how-to/scheduling.md
      - how-to/upgrade.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/inputs.md
      - reference/services.md
      - reference/outputs.md
      - reference/flags.md
      - reference/findings.md
      - python.md
      - reference/api.md
      - reference/glossary.md
  - Explanation:
      - explanation/quality.md
      - explanation/maxima.md
      - explanation/gev.md
      - explanation/prior.md
      - explanation/subdaily.md
      - explanation/gridded.md
      - explanation/fsu.md
      - explanation/pooled.md
      - explanation/kriging.md
      - explanation/trend.md
      - explanation/storms.md
      - explanation/logue.md
      - explanation/temu.md
      - explanation/accuracy.md
      - explanation/performance.md
  - Development:
      - contributing.md
      - explanation/architecture.md
