title: ruinlib
author: The ruinlib developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "docs", "_build", "**.ipynb_checkpoints"]
bibtex_bibfiles: [chapters/references.bib]

execute:
  execute_notebooks: force
  timeout: 300

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  extra_extensions: [sphinx-mathjax-offline, sphinx_exercise]
  config:
    bibtex_reference_style: author_year
    nb_execution_raise_on_error: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
    html_theme_options:
      navbar_persistent: []  # without this, the sidebar button is dead
