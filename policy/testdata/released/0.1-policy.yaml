# Café
description: Reçu – “printer”
to_client:
  horizontal_tab: simulate
  linefeed: {action: simulate, mode: enforce}
  carriage_return: {pad: 2}
  vertical_tab: {action: keep, offer: client}
  formfeed: {mode: refuse}
  horizontal_stops: [41, 9, 17, 9]
  vertical_stops: {every: 4, mode: rewrite, offer: both}
  line_width: auto
  page_size: {lines: 300, pause: true}
  bare_cr: crlf
  escapes: strip
  encoding: 8bit
  binary: format
  rate: 30
to_host:
  naol: unlimited
  bare_lf: crlf
  high_bit: strip
refuse_options: [linemode, 38]
