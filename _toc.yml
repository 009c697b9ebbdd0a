format: jb-book
root: chapters/index
chapters:
  - glob: chapters/*
