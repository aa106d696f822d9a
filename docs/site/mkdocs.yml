# `make docs` builds the manual as a site, in build/docs.
site_name: bmo-optuna
site_description: An optimizer for noisy, discontinuous or unbounded objectives
docs_dir: ..
site_dir: ../../build/docs
exclude_docs: |
  /site/*
  !/site/style.css
extra_css: [site/style.css]
use_directory_urls: false
hooks: [hooks.py]

# Any warning fails the build, and a broken link or anchor is a warning.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /source/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search:
      separator: '[\s\-_,:=()\[\]]+|\.(?!\d)|(?!\b)(?=[A-Z][a-z])' # So that "pruner" finds BMOPruner.
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            # BMOSearchCV takes most of its arguments from its base class, and documents them together.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - Examples: examples.md
  - Guides:
      - optuna.md
      - racing.md
      - hunting.md
      - answers.md
      - summary.md
      - budget.md
      - curves.md
      - knowledge.md
      - skopt.md
      - ax.md
      - tools.md
      - upgrading.md
  - Reference:
      - api.md
      - reference/optuna.md
      - reference/scikit-optimize.md
      - reference/ax.md
      - reference/guesses-and-stopping.md
      - reference/answers.md
      - reference/summaries-and-predictions.md
      - reference/hunting.md
      - reference/plots.md
      - reference/algorithms.md
      - reference/the-core.md
  - Background:
      - how-it-works.md
      - benchmarks.md
      - layout.md
