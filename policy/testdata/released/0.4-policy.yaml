extends: default
to_client:
  line_width: 132
  fold: truncate
  carriage_control: asa
  print_jobs: unless_text
to_host:
  line_width: 40
  fold: words
  settle_time: 100ms
  carriage_control: none
  print_jobs: known
