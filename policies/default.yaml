# For a present-day terminal in front of an old host.
# The proxy negotiates the nine output options itself, and formats if neither end will.
# It never pads, folds or pauses unless an endpoint asks it to. Tab stops are
# every 8 columns, as on nearly every terminal.
description: Expands tabs and repairs staircase output
to_client:
  line_width: keep
  page_size: keep
  carriage_return: keep
  horizontal_stops: keep
  horizontal_tab: simulate
  formfeed: keep
  vertical_stops: keep
  vertical_tab: simulate
  linefeed: keep
  bare_lf: crlf
