site_name: gea_foam
site_description: A finite-volume solver for mesoscale atmospheric flow that works like OpenFOAM
use_directory_urls: false
hooks: [docs/site/hooks.py]
extra_css: [docs/site/style.css]

theme:
  name: material
  font: false
  icon: { logo: material/weather-windy }
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            filters: ["!^_"]

markdown_extensions:
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn

# Paths count from the top of the repository. The hooks make gallery.md and api.md.
nav:
  - Start:
      - Overview: README.md
      - docs/first-run.md
      - docs/python.md
      - A notebook: examples/first_steps.ipynb.md
      - The three forms: examples/three_forms.ipynb.md
      - docs/coming-from.md
      - docs/troubleshooting.md
      - CHANGELOG.md
  - Tutorials:
      - gallery.md
      - Known answers: docs/tutorials.md
  - Guide:
      - docs/running.md
      - docs/case-files.md
      - docs/atmosphere.md
      - docs/moisture.md
      - docs/physics.md
      - docs/boundary-layer.md
      - docs/day-of-weather.md
      - docs/real-weather.md
      - docs/steady-wind.md
      - docs/wind-resource.md
      - docs/meshes.md
      - docs/terrain.md
      - docs/refinement.md
      - docs/open-sides.md
      - docs/diagnostics.md
      - docs/sampling.md
      - docs/budgets-and-parcels.md
      - docs/plugins.md
      - docs/parallel.md
  - Method:
      - docs/method.md
      - docs/pressure-solver.md
      - docs/validation.md
      - docs/performance.md
      - docs/bibliography.md
  - Reference:
      - docs/keywords.md
      - api.md
      - docs/file-format.md
      - docs/code.md
      - CONTRIBUTING.md
