# For a Teletype Model 33. Its terminfo entry, tty33, gives 72 columns and no tab,
# backspace or form feed. Two fill characters, 200 ms at 10 characters a second,
# are the usual allowance for its carriage to return.
description: Teletype Model 33, 72 columns, two fill characters after CR
extends: default
window: limit
to_client:
  line_width: 72
  carriage_return: {pad: 2}
  formfeed: simulate
  binary: format
  escapes: render
  backspace: resolve
  flow_control: xonxoff
  discard_on: ["^C"]   # for a DEC host, add Ctrl-O: ["^C", "^O"]
to_host:
  binary: format
