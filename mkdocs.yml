site_name: heliofit
site_dir: build/manual
strict: true
use_directory_urls: false  # so that the pages also open from the disk
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css:
  - manual.css
hooks:
  - tools/manual.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            # One line may describe several arguments, and the keywords' types are those of the study's keys.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            extensions: [tools/manual.py:ExamplesAsCode]
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - heliofit: index.md
  - Guides:
      - terms.md
      - page.md
      - laboratory.md
      - issuing.md
      - budget.md
      - water-heaters.md
      - check.md
      - comparing.md
      - researcher.md
      - manufacturer.md
      - data-sheet.md
      - python.md
      - own-model.md
  - Look-up:
      - study-file.md
      - data-files.md
      - raw-channels.md
      - weather-files.md
      - running.md
      - report.md
      - mistakes.md
      - messages.md
  - Python reference:
      - reference/studies.md
      - reference/steps.md
      - reference/models.md
  - Methods and evidence:
      - methods.md
      - bibliography.md
      - Validation:
          - validation.md
          - validation/measured.md
          - validation/systems.md
          - validation/dst-fits.md
          - validation/store-tests.md
          - validation/search.md
          - validation/heaters.md
          - validation/coverage.md
          - validation/check.md
          - validation/comparisons.md
          - validation/modifiers.md
          - validation/days.md
          - validation/mistakes.md
          - validation/checks.md
          - validation/estimators.md
          - validation/collectors.md
          - validation/hourly.md
          - validation/store-draws.md
          - validation/nist.md
          - validation/worked-examples.md
          - validation/pdf.md
          - validation/archives.md
      - speed.md
  - Working on it:
      - CONTRIBUTING.md
      - architecture.md
      - reference-data.md
