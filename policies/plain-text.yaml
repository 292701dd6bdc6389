# For scripts and logs that want spaces, CR LF and little else.
# Tab stops are every 8 columns, as in "default". Add "binary: format" for a console server.
description: For scripts and logs, with no tabs, form feeds or escape sequences
extends: default
to_client:
  vertical_tab: newline
  formfeed: newline
  escapes: strip
