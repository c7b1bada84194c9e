site_name: napari-ddm
site_description: Measure how bacteria swim from an ordinary microscope movie
# The site also works from a folder, on a microscope PC with no network.
use_directory_urls: false
exclude_docs: hub.md
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
extra_css: [style.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            members_order: source
            filters: ["!^_"]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - l2m4m:LaTeX2MathMLExtension
  - toc: {permalink: true}
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Start:
      - From a movie to an answer: index.md
      - Install: install.md
      - How it works: how-it-works.md
  - Tasks:
      - Record a good movie: recording.md
      - Compare strains and doses: compare.md
      - Plates, bursts and sheets: samples.md
      - See the tracks: tracks.md
      - Check a result: checks.md
      - Size beads: particles.md
      - Follow changes: scans.md
      - Work live: live.md
      - Run many movies: batch.md
  - Reference:
      - Presets and assumptions: presets.md
      - Statistics: statistics.md
      - Warnings: warnings.md
      - Settings: settings.md
      - Files that open: files.md
      - Other programs' files: other-programs.md
      - Saved files: saved-files.md
      - Command line: command-line.md
      - Python: python.md
      - Experiments from Python: experiments.md
      - Your own model: own-models.md
      - API: api.md
      - Theory: theory.md
      - Validation: validation.md
      - Performance: performance.md
      - Development: development.md
