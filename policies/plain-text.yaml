# For scripts and logs that want each line as the screen showed it, with spaces and CR LF.
# Tab stops are every 8 columns, as in "default". For a console server or a pager, see "automation".
description: For scripts and logs, each line as a screen would show it
extends: default
to_client:
  vertical_tab: newline
  formfeed: newline
  escapes: render
  controls: render
