# For an IBM 2741, which RFC 658 names as a printer with no separate linefeed.
# An LF on its own becomes a new line and the spaces back to the same column.
# If your host means "new line" by a bare LF, extend this with "bare_lf: crlf".
# The carriage's delay depends on the line adapter, so no padding is set.
description: IBM 2741, which has no separate linefeed
extends: default
to_client:
  linefeed: simulate
  bare_lf: keep
  formfeed: simulate
  binary: format
  escapes: render
  flow_control: xonxoff
  discard_on: ["^C"]   # for a DEC host, add Ctrl-O: ["^C", "^O"]
to_host:
  binary: format
