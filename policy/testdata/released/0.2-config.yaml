routes:
  - name: printer
    listen: 127.0.0.1:9100
    listen_protocol: raw
    upstream: 192.0.2.20:9100
    upstream_protocol: raw
    policy: 0.2-policy.yaml
  - name: teletype
    listen: serial:/dev/ttyUSB0
    serial: {baud: 110, data_bits: 7, parity: even, stop_bits: 2, flow: none}
    terminal: {type: tty33, columns: 72, lines: 66}
    upstream: 192.0.2.10
    policy: teletype-33
  - name: switch
    listen: 127.0.0.1:2222
    listen_protocol: ssh
    ssh: {host_key: [host_key], authorized_keys: authorized_keys}
    terminal: vt100
    upstream: serial:/dev/ttyS0
    serial: {flow: xonxoff}
    policy: {extends: bbs, to_client: {pager: answer, controls: render}}
    record: recordings
    record_limit: 8MiB
