extends: default
window: limit
to_client:
  line_width: 40
  fold: words
  fold_indent: auto
