description: Text keys
extends: automation
charset: {host: IBM437, client: utf-8}
to_client:
  escapes: render
  controls: render
  settle_time: 100ms
  pager: {prompts: ['Press any key\.*', '--More--'], send: CR}
  page_size: {lines: 24, pause: true, prompt: "--More--"}
  carriage_return: {pad: 2}
  fill: del
to_host:
  extends: line-printer
  map: {DEL: BS, "^L": "\e[H\e[2J", "£": "", tab: SP}
  case: upper
  line_end: cr
  line_delay: 200ms
  pager: off
