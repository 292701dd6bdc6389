# For a line printer on fanfold paper. The terminfo entry lpr gives 132 columns
# and 66 lines (11 inches at 6 lines an inch), a form feed and no tabs.
# Only a job that starts like text is formatted; a driver's output passes exactly.
# This formats toward the client. If the printer is the host, behind a terminal
# server, write "to_host: {extends: line-printer}".
description: Line printer, 132 columns by 66 lines, with a real form feed
extends: default
to_client:
  line_width: 132
  page_size: 66
  formfeed: keep
  binary: format
  escapes: render
  print_jobs: unless_text
to_host:
  binary: format
