extends: automation
charset: {host: cp437-graphics}
to_client:
  queries: answer
  discard_on: ["^C", DEL]
  pager:
    also: ['\[more\]', {match: 'Press RETURN\.*', send: CR}]
