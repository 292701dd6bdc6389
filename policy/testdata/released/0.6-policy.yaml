extends: default
to_client:
  line_width: 40
  fold: words
  refill: 72
  backspace: resolve
  flow_control: xonxoff
  print_jobs: none
