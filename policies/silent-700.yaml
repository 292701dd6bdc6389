# For a Texas Instruments Silent 700. Its terminfo entry, ti700, gives 80 columns,
# no tab or form feed, and 162 ms for the carriage to return. At 300 baud, or
# 30 characters a second, that is 4.86 characters: 5 NULs.
description: TI Silent 700 at 300 baud, 80 columns, five NULs after CR
extends: default
window: limit
to_client:
  line_width: 80
  carriage_return: {pad: 5}
  formfeed: simulate
  binary: format
  escapes: render
  flow_control: xonxoff
  discard_on: ["^C"]   # for a DEC host, add Ctrl-O: ["^C", "^O"]
to_host:
  binary: format
