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
      - Overview: index.md
      - Install: install.md
      - How it works: how-it-works.md
  - Tasks:
      - Measure E. coli: bacteria.md
      - Compare strains: walkthrough.md
      - Size beads: particles.md
      - Work live: live.md
      - Follow changes: scans.md
      - Record a good movie: recording.md
      - Run many movies: batch.md
      - Plates, bursts and sheets: samples.md
  - Reference:
      - Presets and assumptions: presets.md
      - Warnings: warnings.md
      - Settings: settings.md
      - Files that open: files.md
      - Saved files: saved-files.md
      - Command line: command-line.md
      - Python: python.md
      - API: api.md
      - Theory: theory.md
      - Validation: validation.md
      - Performance: performance.md
      - Development: development.md
